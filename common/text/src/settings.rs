//! TOML files that users write, with errors that give the line and suggest a mistyped name.

use std::fmt;

use serde::de::DeserializeOwned;

use crate::plain;

/// The largest TOML file. Its parser also refuses values nested more than 80 deep.
pub const MOST_TOML: usize = 16 << 20;

/// What is wrong with a TOML file, and where. It is shown as `line 3: …`.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct TomlError {
    /// The line, from 1, unless the fault is in the file as a whole.
    pub line: Option<usize>,
    /// What is wrong, in text that is safe to show.
    pub message: String,
}

impl fmt::Display for TomlError {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        match self.line {
            Some(line) => write!(formatter, "line {line}: {}", self.message),
            None => formatter.write_str(&self.message),
        }
    }
}

impl std::error::Error for TomlError {}

/// Parses TOML.
pub fn from_toml<T: DeserializeOwned>(text: &str) -> Result<T, TomlError> {
    toml::from_str(text).map_err(|error: toml::de::Error| TomlError {
        line: error.span().map(|span| line_of(text, span.start)),
        message: plain(&reword(error.message().trim())),
    })
}

/// The number, from 1, of the line in which a byte lies.
pub fn line_of(text: &str, offset: usize) -> usize {
    1 + text.bytes().take(offset).filter(|byte| *byte == b'\n').count()
}

/// The known name that was most likely meant, if one is close.
pub fn suggest<'a>(typed: &str, known: impl IntoIterator<Item = &'a str>) -> Option<&'a str> {
    let typed: String = typed.chars().take(100).collect::<String>().to_lowercase();
    let scored = known.into_iter().map(|name| (strsim::jaro(&typed, &name.to_lowercase()), name));
    scored.filter(|(score, _)| *score > 0.75).max_by(|a, b| a.0.total_cmp(&b.0)).map(|best| best.1)
}

/// Serde says "unknown field `x`, expected one of `a`, `b`".
fn reword(message: &str) -> String {
    let what: &str = match message.split('`').next() {
        Some("unknown field ") => "key",
        Some("unknown variant ") => "value",
        _ => return message.replace("missing field", "missing key"),
    };
    let quoted: Vec<&str> = message.split('`').skip(1).step_by(2).collect();
    let Some((typed, known)) = quoted.split_first() else { return message.to_owned() };
    match suggest(typed, known.iter().copied()) {
        Some(meant) => format!("unknown {what} `{typed}`; did you mean `{meant}`?"),
        None => format!("unknown {what} `{typed}`; use one of {}", known.join(", ")),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[derive(Debug, serde::Deserialize)]
    #[serde(deny_unknown_fields)]
    struct Host {
        cores: u32,
        name: Option<String>,
    }

    #[test]
    fn an_error_gives_the_line_and_the_name_that_was_meant() {
        let host: Host = from_toml("cores = 2").unwrap();
        assert_eq!((host.cores, host.name), (2, None));
        for (text, expected) in [
            ("\ncroes = 2", "line 2: unknown key `croes`; did you mean `cores`?"),
            ("zzz = 2", "line 1: unknown key `zzz`; use one of cores, name"),
            ("name = 'a'", "line 1: missing key `cores`"),
        ] {
            assert_eq!(from_toml::<Host>(text).unwrap_err().to_string(), expected);
        }
    }

    #[test]
    fn deep_nesting_is_refused() {
        let error = from_toml::<toml::Table>(&format!("a = {}", "[".repeat(100_000))).unwrap_err();
        assert!(error.to_string().starts_with("line 1: "), "{error}");
    }
}
