//! The federate's standard streams, and the buffers that its C and C++ libraries keep for its files.

mod file_streams;
mod input;
mod output;

pub use file_streams::track_file_streams;
pub use input::{Input, input};
pub use output::{buffer_lines, flush, write_all};
pub use paceline_checkpoint::FileId;
