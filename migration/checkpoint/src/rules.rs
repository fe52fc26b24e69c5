//! What only the code that takes an image knows about its process.

use std::fs::Metadata;
use std::os::fd::RawFd;
use std::path::{Path, PathBuf};

use crate::descriptors::FileId;
use crate::mapping::Mapping;

/// What an image may leave out, and how the process names its files.
pub trait Rules {
    /// Whether a mapping is left out of the image.
    fn leaves_mapping(&self, mapping: &Mapping) -> bool;

    /// Whether a descriptor that cannot be opened again is left out, instead of being an obstacle.
    fn may_leave_descriptor(&self, number: RawFd, file: FileId) -> bool;

    /// The path by which the restored process finds the file that `/proc` shows at `path`.
    fn portable_path(&self, path: &Path) -> PathBuf;

    /// The metadata of the file that `/proc` shows at `path`.
    fn metadata(&self, path: &Path) -> Option<Metadata>;
}
