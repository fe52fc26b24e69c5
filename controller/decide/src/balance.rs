//! The names of the policies that move federates.

/// A policy that can be chosen by name.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Balance {
    /// Nothing moves unless a user moves it or drains its host.
    Off,
    /// The default: lowers the highest load with the fewest moves, when that pays.
    Auto,
    /// Moves a federate when two loads differ by more than fixed thresholds.
    Threshold,
    /// Moves one from nearly every overloaded host to an underloaded one.
    Restricted,
    /// Like that, but only for pairs that are far from the mean or heading the right way.
    Direction,
    /// Sorts hosts into six classes, and moves up to two federates by a table.
    Fuzzy,
    /// Takes the pairs of all horizons in the order of their impact.
    Impact,
    /// Offers a federate of each overloaded host to a host chosen by chance.
    Random,
}

impl Balance {
    /// Each one, with its name on the command line.
    pub const NAMED: &[(&str, Self)] = &[
        ("auto", Self::Auto),
        ("threshold", Self::Threshold),
        ("restricted", Self::Restricted),
        ("direction", Self::Direction),
        ("fuzzy", Self::Fuzzy),
        ("impact", Self::Impact),
        ("random", Self::Random),
        ("off", Self::Off),
    ];
}
