//! The highest load to expect of hosts whose loads vary.
//!
//! Any host near the top may turn out highest, so levelling the last few per cent gains less than
//! it seems to. A high power mean of the loads says how much, and is cheap to keep up.

/// With less, the terms of a descent that halves the load would be lost in rounding.
const LEAST_BLUR: f64 = 0.02;

pub struct Peak {
    first: f64,
    blur: f64,
    sum: f64,
}

impl Peak {
    /// No load may be above `first`. `blur` is how far the highest load varies, as a part of it.
    pub fn new(first: f64, blur: f64) -> Self {
        Self { first, blur: blur.max(LEAST_BLUR), sum: 0.0 }
    }

    fn term(&self, load: f64) -> f64 {
        (load / self.first).min(1.0).powf(1.0 / self.blur)
    }

    pub fn add(&mut self, load: f64) {
        self.sum += self.term(load);
    }

    pub fn remove(&mut self, load: f64) {
        self.sum -= self.term(load);
    }

    /// The load to expect, given the highest one that is planned. Far below the first load, the sum
    /// is all rounding, and the gain is beyond doubt.
    pub fn above(&self, highest: f64) -> f64 {
        match self.sum > 1e-9 {
            true => self.first * self.sum.powf(self.blur),
            false => highest,
        }
    }
}
