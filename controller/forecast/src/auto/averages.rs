//! The median and the moving mean that several experts use.

/// The median of one value or more, which it reorders.
pub fn median(values: &mut [f64]) -> f64 {
    let even = values.len().is_multiple_of(2);
    let (lower, middle, _): (&mut [f64], &mut f64, _) =
        values.select_nth_unstable_by(values.len() / 2, f64::total_cmp);
    match even {
        true => middle.midpoint(lower.iter().copied().fold(f64::MIN, f64::max)),
        false => *middle,
    }
}

/// Takes the `count`th value into a mean, which becomes a moving one once `rate` is the greater
/// weight. So it owes nothing to what it started as.
pub fn smooth(mean: &mut f64, value: f64, count: usize, rate: f64) {
    *mean += (value - *mean) * rate.max(1.0 / count as f64);
}
