//! The usual encodings of a `FedTime`, and how to tell which one a time class uses.

/// What `FedTime::encode` writes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct TimeEncoding {
    number: Number,
    big_endian: bool,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
enum Number {
    F64,
    I64,
    F32,
    I32,
}

impl TimeEncoding {
    /// A big-endian double, as the `RTIfedTime` of CERTI and OpenRTI has it.
    pub const STANDARD: Self = Self { number: Number::F64, big_endian: true };

    /// The time in `bytes`. The largest value of a type counts as infinity.
    pub fn decode(self, bytes: &[u8]) -> Option<f64> {
        let (time, largest): (f64, f64) = match self.number {
            Number::F64 => (f64::from_be_bytes(self.ordered(bytes)?), f64::MAX),
            Number::I64 => (i64::from_be_bytes(self.ordered(bytes)?) as f64, i64::MAX as f64),
            Number::F32 => (f32::from_be_bytes(self.ordered(bytes)?).into(), f32::MAX.into()),
            Number::I32 => (i32::from_be_bytes(self.ordered(bytes)?).into(), i32::MAX.into()),
        };
        (!time.is_nan()).then_some(if time >= largest { f64::INFINITY } else { time })
    }

    /// The bytes of a finite time. An integer encoding rounds it up.
    pub fn encode(self, time: f64) -> Vec<u8> {
        let mut bytes: Vec<u8> = match self.number {
            Number::F64 => time.to_be_bytes().into(),
            Number::I64 => (time.ceil() as i64).to_be_bytes().into(),
            Number::F32 => (time as f32).to_be_bytes().into(),
            Number::I32 => (time.ceil() as i32).to_be_bytes().into(),
        };
        if !self.big_endian {
            bytes.reverse();
        }
        bytes
    }

    /// The encoding of a finite time other than zero, given its bytes and its printed form.
    ///
    /// Printing rounds, so it only picks among the readings of the bytes, also where a count of
    /// milliseconds or finer prints as seconds. If it agrees with none, a single reading of a
    /// believable size is taken.
    pub(crate) fn detect(bytes: &[u8], printed: &str) -> Option<Self> {
        let believable: Vec<(Self, f64)> = Self::all()
            .filter_map(|encoding| Some((encoding, encoding.decode(bytes)?)))
            .filter(|(_, time)| (1e-15..4e18).contains(&time.abs()))
            .collect();
        let shown: Option<f64> = first_number(printed);
        let agrees = |units: f64| {
            believable.iter().find(|(_, time)| {
                let time: f64 = time / units;
                shown.is_some_and(|shown| (shown - time).abs() <= 0.005 + 1e-4 * time.abs())
                    && (units == 1.0 || time >= 0.01)
            })
        };
        let agreeing: Option<&(Self, f64)> = [1.0, 1e3, 1e6, 1e9].into_iter().find_map(agrees);
        match (agreeing, believable.as_slice()) {
            (Some((encoding, _)), _) | (None, [(encoding, _)]) => Some(*encoding),
            _ => None,
        }
    }

    /// Every encoding. Of each width, the floating-point ones come first.
    pub fn all() -> impl Iterator<Item = Self> {
        [Number::F64, Number::I64, Number::F32, Number::I32]
            .into_iter()
            .flat_map(|number| [true, false].map(|big_endian| Self { number, big_endian }))
    }

    fn ordered<const N: usize>(self, bytes: &[u8]) -> Option<[u8; N]> {
        let mut bytes: [u8; N] = bytes.try_into().ok()?;
        if !self.big_endian {
            bytes.reverse();
        }
        Some(bytes)
    }
}

/// The first number in a text such as `RTIfedTime<12.5>`, with a decimal point or comma.
pub(crate) fn first_number(text: &str) -> Option<f64> {
    text.replace(',', ".")
        .split(|letter: char| !letter.is_ascii_digit() && !"+-.eE".contains(letter))
        .find_map(|word| word.parse().ok())
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    fn read(bytes: &[u8], printed: &str) -> Option<f64> {
        TimeEncoding::detect(bytes, printed)?.decode(bytes)
    }

    #[test]
    fn printing_settles_bytes_that_read_two_ways() {
        assert_eq!(64i64.to_le_bytes(), 2f64.to_be_bytes());
        assert_eq!(read(&64i64.to_le_bytes(), "64"), Some(64.0));
        assert_eq!(read(&2f64.to_be_bytes(), "RTIfedTime<2,000>"), Some(2.0));
        assert_eq!(read(&2f64.to_be_bytes(), "two"), None);
        assert_eq!(read(&250i64.to_le_bytes(), "0.25"), Some(250.0));
    }

    #[test]
    fn every_encoding_reads_what_it_writes() {
        for encoding in TimeEncoding::all() {
            assert_eq!(encoding.decode(&encoding.encode(300.0)), Some(300.0));
        }
    }

    #[test]
    fn an_unusual_encoding_is_not_guessed() {
        assert_eq!(read(&[1; 12], "5"), None);
    }

    #[test]
    fn the_largest_value_is_infinity() {
        let encoding = TimeEncoding::detect(&7i64.to_le_bytes(), "7").unwrap();
        assert_eq!(encoding.decode(&i64::MAX.to_le_bytes()), Some(f64::INFINITY));
        assert_eq!(TimeEncoding::STANDARD.decode(&f64::MAX.to_be_bytes()), Some(f64::INFINITY));
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn doubles_are_read_exactly_though_printing_rounds(time in 0.01f64..1e9) {
            for bytes in [time.to_be_bytes(), time.to_le_bytes()] {
                prop_assert_eq!(read(&bytes, &format!("{time:.5e}")), Some(time));
            }
        }

        #[test]
        fn integers_are_read_in_either_order_and_width(time in 1i32..i32::MAX) {
            let long = i64::from(time);
            for bytes in [&time.to_be_bytes()[..], &time.to_le_bytes(), &long.to_be_bytes(), &long.to_le_bytes()] {
                prop_assert_eq!(read(bytes, &time.to_string()), Some(f64::from(time)));
            }
        }
    }
}
