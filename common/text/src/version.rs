//! The `version` key of a file that users write.

use std::fmt;

use toml::Value;

use crate::plain;

/// Why a file's `version` is refused.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum VersionError {
    /// It is the number of another version.
    Other {
        /// The file's version.
        found: u32,
        /// The one that this release reads.
        known: u32,
    },
    /// It is no whole number.
    Malformed {
        /// The value as TOML writes it.
        found: String,
        /// The version that this release reads.
        known: u32,
    },
}

/// Accepts the version `known`, also in quotes or with a decimal point.
pub fn check_version(value: &Value, known: u32) -> Result<(), VersionError> {
    let text = value.as_str().map_or_else(|| value.to_string(), |text| text.trim().to_owned());
    match text.strip_suffix(".0").unwrap_or(&text).parse() {
        Ok(found) if found == known => Ok(()),
        Ok(found) => Err(VersionError::Other { found, known }),
        Err(_) => Err(VersionError::Malformed { found: value.to_string(), known }),
    }
}

impl fmt::Display for VersionError {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Other { known, .. } => {
                write!(formatter, "this release reads version {known} only")
            }
            Self::Malformed { found, known } => write!(
                formatter,
                "`version` is the number of the file's format, and cannot be {}; write version = {known}",
                plain(&found.chars().take(60).collect::<String>())
            ),
        }
    }
}

impl std::error::Error for VersionError {}

#[cfg(test)]
mod tests {
    use super::*;

    fn check(written: &str) -> Result<(), VersionError> {
        check_version(&written.parse().unwrap(), 1)
    }

    #[test]
    fn a_version_is_a_whole_number_however_it_is_written() {
        for written in ["1", "'1'", "\" 1 \"", "1.0", "'1.0'"] {
            assert_eq!(check(written), Ok(()), "{written}");
        }
        for written in ["2", "'2'", "0"] {
            assert_eq!(
                check(written).unwrap_err().to_string(),
                "this release reads version 1 only"
            );
        }
        for written in ["\"0.1.0\"", "1.5", "-1", "true", "[1]", "\"\""] {
            let error = check(written).unwrap_err().to_string();
            assert!(error.ends_with(&format!("cannot be {written}; write version = 1")), "{error}");
        }
    }
}
