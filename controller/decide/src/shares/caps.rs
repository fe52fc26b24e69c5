//! The caps at which all federates are predicted to run at one speed, the highest possible.
//!
//! Algorithms 2 and 3 of Li, Cai, Turner, Li, Ta and Goh, "Adaptive Resource Provisioning Mechanism
//! in VEEs". Their caps of 5 to 100 are 0.05 to 1 core here.

/// Enough to answer in time when the federation synchronises.
pub const LOW: f64 = 0.05;
/// A federate has one thread.
pub const HIGH: f64 = 1.0;

/// The bisection stops at this part of the range that it began with.
const EPSILON: f64 = 1e-6;

/// A federate's predicted speed as a function of its cap: equation 2.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Line {
    /// The speed that one more core would add. It is positive.
    pub gain: f64,
    /// The part of the speed that the past accounts for.
    pub offset: f64,
}

impl Line {
    /// The speed at this cap.
    pub fn speed(self, cap: f64) -> f64 {
        self.gain * cap + self.offset
    }

    fn cap(self, speed: f64) -> f64 {
        (speed - self.offset) / self.gain
    }
}

/// A cap for each line, which together use no more than `cores` if the lowest caps allow that.
pub fn equalise(lines: &[Line], mut cores: f64) -> Vec<f64> {
    let mut caps: Vec<f64> = vec![LOW; lines.len()];
    let mut open: Vec<usize> = (0..lines.len()).collect();
    let needed =
        |open: &[usize], speed: f64| open.iter().map(|index| lines[*index].cap(speed)).sum::<f64>();
    loop {
        let at = |cap: f64| open.iter().map(move |index| lines[*index].speed(cap)).enumerate();
        let lightest: Option<(usize, f64)> = at(LOW).max_by(|a, b| a.1.total_cmp(&b.1));
        let heaviest: Option<(usize, f64)> = at(HIGH).min_by(|a, b| a.1.total_cmp(&b.1));
        let (Some((lightest, mut low)), Some((heaviest, mut high))) = (lightest, heaviest) else {
            return caps;
        };
        // The paper's first extreme case. The second half is not in the paper, which would overspend.
        if low > high || needed(&open, low) > cores {
            open.remove(lightest);
            cores -= LOW;
        } else if needed(&open, high) < cores {
            caps[open.remove(heaviest)] = HIGH;
            cores -= HIGH;
        } else {
            let epsilon: f64 =
                (EPSILON * (high - low)).max(4.0 * f64::EPSILON * high.abs().max(low.abs()));
            while high - low > epsilon {
                let middle: f64 = (low + high) / 2.0;
                *(if needed(&open, middle) < cores { &mut low } else { &mut high }) = middle;
            }
            open.iter().for_each(|index| caps[*index] = lines[*index].cap(low).clamp(LOW, HIGH));
            return caps;
        }
    }
}
