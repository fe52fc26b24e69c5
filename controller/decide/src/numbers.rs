//! Arithmetic on measurements, which may be negative, infinite or no number.

/// A measurement that is negative or no number counts as nothing.
pub fn sane(value: f64) -> f64 {
    if value.is_finite() && value > 0.0 { value } else { 0.0 }
}

/// Likewise for what is divided by, which counts as one.
pub fn divisor(value: f64) -> f64 {
    if sane(value) > 0.0 { value } else { 1.0 }
}

/// The median of at least one value.
pub fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    (values[(values.len() - 1) / 2] + values[values.len() / 2]) / 2.0
}
