//! Between a federate and the restorer that becomes its guest: an image of the process.

use crate::failure::Failure;

/// The records of the image, each followed by the bytes that it announces.
pub type ToRestorer = paceline_checkpoint::Record;

/// The restorer's answer to `End`, and to `Layout`: for each mapping, whether it has the same file.
pub type FromRestorer = Result<Vec<bool>, Failure>;
