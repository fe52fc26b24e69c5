//! What every reader yields.

/// A load over time.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Series {
    /// Its header or its host, not yet escaped. Failing those, the number of its column.
    pub name: String,
    /// All finite, the oldest first.
    pub samples: Vec<f64>,
    /// How many samples were missing.
    pub gaps: usize,
    /// What was assumed or left out in reading it.
    pub notes: Vec<String>,
}
