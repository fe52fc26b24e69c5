//! JSON that keeps names exactly, yet cannot act on a terminal that shows it.

use std::io::{self, Write};

use paceline_text::plain;
use serde::Serialize;
use serde_json::ser::{Formatter, Serializer};

pub(super) fn write(out: &mut dyn Write, value: &impl Serialize) -> io::Result<()> {
    Ok(value.serialize(&mut Serializer::with_formatter(out, Inert))?)
}

/// JSON itself escapes only the controls below the space.
struct Inert;

impl Formatter for Inert {
    fn write_string_fragment<W: ?Sized + Write>(
        &mut self,
        out: &mut W,
        text: &str,
    ) -> io::Result<()> {
        if text.bytes().all(|byte| byte < 0x7f) {
            return out.write_all(text.as_bytes());
        }
        text.chars().try_for_each(|letter| {
            let alone: String = letter.to_string();
            match plain(&alone) == alone {
                true => out.write_all(alone.as_bytes()),
                false => alone.encode_utf16().try_for_each(|unit| write!(out, "\\u{unit:04x}")),
            }
        })
    }
}
