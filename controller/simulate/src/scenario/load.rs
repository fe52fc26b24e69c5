//! Makes a scenario from a file or from its text.

use std::io;
use std::path::Path;

use paceline_text::{MOST_TOML, TomlError, VersionError, check_version, from_toml, line_of, plain};

use super::check;
use super::constants::VERSION;
use super::file::Versioned;
use super::model::Scenario;
use super::names::{Fault, fault};

/// Why there is no scenario. It does not name the file.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum ScenarioError {
    /// The file cannot be read, or is too large.
    #[error(transparent)]
    Unreadable(#[from] io::Error),
    /// Its text is not a scenario that this release can run.
    #[error(transparent)]
    Invalid(#[from] TomlError),
}

impl Scenario {
    /// Reads and checks a file.
    pub fn from_file(path: &Path) -> Result<Self, ScenarioError> {
        Self::from_text(&paceline_text::read(path, MOST_TOML)?)
    }

    /// Checks a scenario's text.
    pub fn from_text(text: &str) -> Result<Self, ScenarioError> {
        let locate = |fault: Fault| TomlError {
            line: fault.offset.map(|offset| line_of(text, offset)),
            message: plain(&fault.message),
        };
        accept_version(&from_toml(text)?).map_err(locate)?;
        Ok(check::scenario(&from_toml(text)?).map_err(locate)?)
    }

    /// Reads and checks a file. The error begins with its name.
    #[deprecated = "use `from_file`, whose error is a type"]
    pub fn read(path: &Path) -> Result<Self, String> {
        Self::from_file(path).map_err(|error| format!("{}: {error}", path.display()))
    }

    /// Checks a scenario's text. The error begins with the line.
    #[deprecated = "use `from_text`, whose error is a type"]
    pub fn parse(text: &str) -> Result<Self, String> {
        Self::from_text(text).map_err(|error| error.to_string())
    }
}

fn accept_version(file: &Versioned) -> Result<(), Fault> {
    let Some(version) = &file.version else { return Ok(()) };
    match check_version(version.get_ref(), VERSION) {
        Ok(()) => Ok(()),
        Err(VersionError::Other { found, .. }) => fault(
            version,
            format!(
                "the scenario is version {found} and this release reads version {VERSION}; \
                 use a release of Paceline that knows it"
            ),
        ),
        Err(error) => fault(version, error.to_string()),
    }
}
