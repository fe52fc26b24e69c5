//! Users' text: reads files in any common encoding, and escapes names for terminals and logs.

#![forbid(unsafe_code)]

#[cfg(feature = "clap")]
mod choice;
mod file;
#[cfg(feature = "json")]
mod json;
#[cfg(feature = "toml")]
mod settings;
mod shown;
#[cfg(feature = "toml")]
mod version;

#[cfg(feature = "clap")]
pub use choice::one_of;
pub use file::{decode, decode_unicode, read};
#[cfg(feature = "json")]
pub use json::{json_document, json_line};
#[cfg(feature = "toml")]
pub use settings::{MOST_TOML, TomlError, from_toml, line_of, suggest};
pub use shown::{name, plain};
#[cfg(feature = "toml")]
pub use version::{VersionError, check_version};
