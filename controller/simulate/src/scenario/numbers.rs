//! The numbers of a scenario file. Each type refuses what is out of its range as it is parsed, so
//! the error has the line.

use std::fmt;

use serde::Deserialize;
use serde::de::value::MapAccessDeserializer;
use serde::de::{Deserializer, Error, MapAccess, Visitor};

use crate::random::Distribution;

/// No run lasts longer. The clock can still tell [`SHORTEST`] from nothing there.
pub const LONGEST: f64 = 1e9;

/// Nothing recurs more often.
pub const SHORTEST: f64 = 1e-6;

macro_rules! bounded {
    ($(#[$doc:meta])* $name:ident, $range:expr, $expected:literal) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug)]
        pub struct $name(pub f64);

        impl<'de> Deserialize<'de> for $name {
            fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
                let value: f64 = deserializer.deserialize_f64(Number($expected))?;
                match ($range).contains(&value) {
                    true => Ok(Self(value)),
                    false => Err(Error::custom(format!("expected {}, not {value:?}", $expected))),
                }
            }
        }
    };
}

bounded!(Amount, 0.0..=1e15, "a number from 0 to 1e15");
bounded!(Rate, 1e-6..=1e15, "a number from 1e-6 to 1e15");
bounded!(Seconds, 0.0..=LONGEST, "seconds from 0 to 1e9");
bounded!(Period, SHORTEST..=LONGEST, "seconds from 1e-6 to 1e9");
bounded!(
    /// How much of a passive resource there is.
    Stock,
    0.0..=f64::INFINITY,
    "a number from 0 to inf"
);

struct Number(&'static str);

impl Visitor<'_> for Number {
    type Value = f64;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str(self.0)
    }

    fn visit_i64<E>(self, value: i64) -> Result<f64, E> {
        Ok(value as f64)
    }

    fn visit_f64<E>(self, value: f64) -> Result<f64, E> {
        Ok(value)
    }
}

/// A whole number from 1 to `MOST`.
#[derive(Clone, Copy, Debug)]
pub struct Count<const MOST: u32>(pub u32);

impl<'de, const MOST: u32> Deserialize<'de> for Count<MOST> {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        let value: f64 = deserializer.deserialize_f64(Number("a whole number"))?;
        match value.fract() == 0.0 && (1.0..=f64::from(MOST)).contains(&value) {
            true => Ok(Self(value as u32)),
            false => {
                Err(Error::custom(format!("expected a whole number from 1 to {MOST}, not {value}")))
            }
        }
    }
}

/// Why an [`Interval`] or a [`Schedule`] is refused.
#[derive(Debug, thiserror::Error)]
pub enum TimingError {
    #[error("an interval must be at least 1e-6 seconds on average")]
    TooOften,
    #[error("each pair must begin later than the one before it")]
    OutOfOrder,
}

/// The time between two events that recur.
#[derive(Clone, Copy, Debug, Deserialize)]
#[serde(try_from = "Distribution")]
pub struct Interval(pub Distribution);

impl TryFrom<Distribution> for Interval {
    type Error = TimingError;

    fn try_from(distribution: Distribution) -> Result<Self, Self::Error> {
        (distribution.mean() >= SHORTEST).then_some(Self(distribution)).ok_or(TimingError::TooOften)
    }
}

/// Values, each of which holds from its own time or step on.
#[derive(Clone, Debug, Default, Deserialize)]
#[serde(try_from = "Vec<(Seconds, Amount)>")]
pub struct Schedule(pub Vec<(f64, f64)>);

impl TryFrom<Vec<(Seconds, Amount)>> for Schedule {
    type Error = TimingError;

    fn try_from(pairs: Vec<(Seconds, Amount)>) -> Result<Self, Self::Error> {
        let pairs: Vec<(f64, f64)> = pairs.iter().map(|(from, value)| (from.0, value.0)).collect();
        let rising = pairs.is_sorted_by(|a, b| a.0 < b.0);
        rising.then_some(Self(pairs)).ok_or(TimingError::OutOfOrder)
    }
}

impl Schedule {
    /// The value at a time or step. It is 0 before the first pair.
    pub fn at(&self, moment: f64) -> f64 {
        let begun: usize = self.0.partition_point(|(from, _)| *from <= moment);
        begun.checked_sub(1).map_or(0.0, |last| self.0[last].1)
    }

    /// When the value next changes.
    pub fn after(&self, moment: f64) -> Option<f64> {
        self.0.get(self.0.partition_point(|(from, _)| *from <= moment)).map(|pair| pair.0)
    }
}

#[derive(Deserialize)]
#[serde(rename_all = "snake_case")]
enum Shape {
    Exponential(Amount),
    Uniform([Amount; 2]),
    Normal([Amount; 2]),
}

struct Drawn;

impl<'de> Visitor<'de> for Drawn {
    type Value = Distribution;

    fn expecting(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        formatter.write_str("a number, or a distribution such as { exponential = 2 }")
    }

    fn visit_i64<E: Error>(self, value: i64) -> Result<Distribution, E> {
        self.visit_f64(value as f64)
    }

    fn visit_f64<E: Error>(self, value: f64) -> Result<Distribution, E> {
        Amount::deserialize(serde::de::value::F64Deserializer::new(value))
            .map(|amount| Distribution::Fixed(amount.0))
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Distribution, A::Error> {
        let shape = Shape::deserialize(MapAccessDeserializer::new(&mut map))?;
        if map.next_key::<String>()?.is_some() {
            return Err(Error::custom("name one distribution only"));
        }
        match shape {
            Shape::Uniform([low, high]) | Shape::Normal([low, high]) if low.0 > high.0 => {
                Err(Error::custom("give the lower end of a range first"))
            }
            Shape::Exponential(mean) => Ok(Distribution::Exponential(mean.0)),
            Shape::Uniform([low, high]) => Ok(Distribution::Uniform(low.0, high.0)),
            Shape::Normal([low, high]) => Ok(Distribution::Normal(low.0, high.0)),
        }
    }
}

impl<'de> Deserialize<'de> for Distribution {
    fn deserialize<D: Deserializer<'de>>(deserializer: D) -> Result<Self, D::Error> {
        deserializer.deserialize_any(Drawn)
    }
}
