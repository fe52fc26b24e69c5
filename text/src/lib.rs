//! Users' text: read from files however they were saved, and shown without acting on anything.

mod file;
#[cfg(feature = "toml")]
mod settings;
mod shown;

pub use file::{decode, decode_unicode, read};
#[cfg(feature = "toml")]
pub use settings::{MOST_TOML, from_toml, line_of, suggest};
pub use shown::{name, plain};
