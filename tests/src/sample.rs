//! What the benchmarks share: repeated measurements, and choosing which to make.

/// Repeated measurements of one thing.
#[derive(Clone, Debug, Default)]
pub struct Sample(Vec<f64>);

impl Sample {
    /// Adds one.
    pub fn add(&mut self, measurement: f64) {
        self.0.insert(self.0.partition_point(|smaller| *smaller < measurement), measurement);
    }

    /// NaN if there are none.
    pub fn median(&self) -> f64 {
        let at = |index: usize| self.0.get(index).copied().unwrap_or(f64::NAN);
        (at(self.0.len() / 2) + at(self.0.len().saturating_sub(1) / 2)) / 2.0
    }

    /// The least and the greatest.
    pub fn range(&self) -> [f64; 2] {
        [self.0.first(), self.0.last()].map(|end| end.copied().unwrap_or(f64::NAN))
    }
}

/// The median, and the range in brackets.
impl std::fmt::Display for Sample {
    fn fmt(&self, formatter: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
        let (digits, [least, greatest]): (usize, [f64; 2]) =
            (formatter.precision().unwrap_or(2), self.range());
        write!(formatter, "{:.digits$} ({least:.digits$}–{greatest:.digits$})", self.median())
    }
}

/// The words after `cargo bench --`.
pub struct Choice(Vec<String>);

impl Choice {
    /// From this process's arguments.
    pub fn from_arguments() -> Self {
        Self(std::env::args().skip(1).filter(|word| !word.starts_with("--")).collect())
    }

    /// Those of `all` that were named, or all of them if none was.
    pub fn among<T>(&self, all: impl IntoIterator<Item = T>, name: impl Fn(&T) -> &str) -> Vec<T> {
        let (named, others): (Vec<T>, Vec<T>) =
            all.into_iter().partition(|it| self.0.iter().any(|word| word == name(it)));
        if named.is_empty() { others } else { named }
    }

    /// The number in `rounds=N`, or `default`.
    pub fn rounds(&self, default: usize) -> usize {
        self.number("rounds", default)
    }

    /// The number in `NAME=N`, or `default`.
    pub fn number(&self, name: &str, default: usize) -> usize {
        let given = |word: &String| word.strip_prefix(name)?.strip_prefix('=')?.parse().ok();
        self.0.iter().find_map(given).unwrap_or(default)
    }
}
