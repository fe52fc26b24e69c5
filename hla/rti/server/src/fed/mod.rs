//! Reads FED files: bytes to text, text to nested lists, and lists to an object model.

mod error;
mod lists;
mod model;

pub use error::Error;

use crate::Fom;

/// The largest file that is read.
pub const MAX_SIZE: usize = 8 << 20;

/// The model that a FED file declares.
pub fn read(contents: &[u8]) -> Result<Fom, Error> {
    if contents.len() > MAX_SIZE {
        return Err(Error::at(1, format!("the file is over the limit of {} MiB", MAX_SIZE >> 20)));
    }
    // A stray byte is harmless in a comment, and refused in a name.
    model::build(&lists::parse(&paceline_text::decode_unicode(contents))?)
}
