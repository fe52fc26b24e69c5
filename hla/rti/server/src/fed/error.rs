//! What is wrong with a FED file, and where.

/// What is wrong with a FED file.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("line {line}: {problem}")]
pub struct Error {
    /// Where, counting from one.
    pub line: usize,
    /// What.
    pub problem: String,
}

impl Error {
    pub(super) fn at(line: usize, problem: impl Into<String>) -> Self {
        Self { line, problem: problem.into() }
    }
}
