//! The frames' tag and version.

use paceline_wire::Format;

/// The format of everything in this crate.
pub const FORMAT: Format = Format { name: "link", tag: *b"PLNK", version: 2 };
