//! A flag whose value is one of a few names.

use clap::builder::{PossibleValuesParser, TypedValueParser};

/// Parses a name into its value.
pub fn one_of<T: Copy + Send + Sync + 'static>(
    named: &[(&'static str, T)],
) -> impl TypedValueParser<Value = T> + use<T> {
    let named: Vec<(&str, T)> = named.to_vec();
    PossibleValuesParser::new(named.iter().map(|(name, _)| *name)).try_map(move |typed: String| {
        // The flag itself says whether case may differ.
        let found = named.iter().find(|(name, _)| name.eq_ignore_ascii_case(&typed));
        found.map(|(_, value)| *value).ok_or("nothing has that name")
    })
}
