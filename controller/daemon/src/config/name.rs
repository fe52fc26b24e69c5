//! The name of a host or a cluster.

/// A name that is safe in a Zenoh key and in a path.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Name(String);

/// A text is not a [`Name`].
#[derive(Clone, Copy, Debug, PartialEq, Eq, thiserror::Error)]
#[error("use up to 63 letters, digits, '.', '_' and '-', starting with a letter or a digit")]
pub struct NameError;

impl Name {
    /// What this machine calls itself, or `localhost` if that is not a valid name.
    pub fn of_this_machine() -> Self {
        let name = rustix::system::uname().nodename().to_string_lossy().trim().parse();
        name.unwrap_or_else(|_| Self("localhost".to_owned()))
    }
}

impl std::str::FromStr for Name {
    type Err = NameError;

    fn from_str(name: &str) -> Result<Self, NameError> {
        let allowed = |letter: char| letter.is_ascii_alphanumeric() || "._-".contains(letter);
        let valid = name.len() <= 63
            && name.starts_with(|first: char| first.is_ascii_alphanumeric())
            && name.chars().all(allowed);
        valid.then(|| Self(name.to_owned())).ok_or(NameError)
    }
}

impl std::ops::Deref for Name {
    type Target = str;

    fn deref(&self) -> &str {
        &self.0
    }
}
