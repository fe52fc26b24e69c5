//! Notices when the load leaves its level, and whether it stays away.

use super::averages::smooth;

/// A jump is this many times the usual change between samples.
const FAR: f64 = 5.0;

/// A jump that lasts this many samples is a step to a new level.
const LASTING: usize = 3;

/// For so many samples, a level is new.
const NEW: usize = 16;

/// What the last few samples did. Different experts are right in each case.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Regime {
    /// They kept to their level.
    Calm,
    /// The last one jumped, and may be a spike or a step.
    Jumped,
    /// They jumped and have stayed, but not yet for long enough to make a step.
    Stayed,
    /// They made a step, which some experts have yet to forget.
    Settling,
}

impl Regime {
    pub const ALL: [Self; 4] = [Self::Calm, Self::Jumped, Self::Stayed, Self::Settling];
}

#[derive(Clone, Copy, Debug)]
struct Jump {
    from: f64,
    /// 1 or -1.
    direction: f64,
    samples: usize,
}

/// Follows the jumps of a series.
#[derive(Clone, Debug, Default)]
pub struct Jumps {
    seen: usize,
    last: f64,
    /// The usual change between samples.
    noise: f64,
    jump: Option<Jump>,
    age: usize,
}

impl Jumps {
    /// Takes a sample, and the level at which the series stood before it.
    pub fn observe(&mut self, sample: f64, level: f64) {
        let change: f64 = (sample - self.last).abs();
        let far: f64 = FAR * self.noise;
        let stays = |jump: &Jump| {
            let away = |value: f64| (value - jump.from) * jump.direction;
            away(sample) > far.max(away(self.last) / 2.0)
        };
        let measured = self.seen >= LASTING;
        let leaves = measured && (sample - level).abs() > far && change > 0.75 * far;
        self.jump = match self.jump.filter(stays) {
            Some(jump) => Some(Jump { samples: jump.samples + 1, ..jump }),
            None => leaves.then(|| Jump {
                from: level,
                direction: (sample - level).signum(),
                samples: 1,
            }),
        };
        self.age = match self.jump.take_if(|jump| jump.samples == LASTING) {
            Some(step) => step.samples,
            None => self.age + 1,
        };
        if self.seen > 0 {
            // A jump must not hide the next one, yet a series that was flat must be able to wake.
            let most: f64 = if measured { far.max(change / 50.0) } else { change };
            smooth(&mut self.noise, change.min(most), self.seen, 0.05);
        }
        self.seen += 1;
        self.last = sample;
    }

    /// How many samples belong to the present level.
    pub fn age(&self) -> usize {
        self.age
    }

    pub fn regime(&self) -> Regime {
        match self.jump {
            Some(Jump { samples: 1, .. }) => Regime::Jumped,
            Some(_) => Regime::Stayed,
            None if self.age < NEW.min(self.seen) => Regime::Settling,
            None => Regime::Calm,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn after(tail: &[f64]) -> (Regime, usize) {
        let mut jumps = Jumps::default();
        let calm = [1.0, 1.1].repeat(15);
        calm.iter().chain(tail).for_each(|sample| jumps.observe(*sample, 1.05));
        (jumps.regime(), jumps.age())
    }

    #[test]
    fn a_spike_keeps_the_level_and_a_step_starts_a_new_one() {
        assert_eq!(after(&[1.2]), (Regime::Calm, 31));
        assert_eq!(after(&[3.0]), (Regime::Jumped, 31));
        assert_eq!(after(&[3.0, 1.0]), (Regime::Calm, 32));
        assert_eq!(after(&[3.0, 3.0]), (Regime::Stayed, 32));
        assert_eq!(after(&[3.0, 3.0, 3.0]), (Regime::Settling, 3));
    }
}
