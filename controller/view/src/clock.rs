//! Moments, as seconds since 1970, to and from text in UTC.

use jiff::civil::DateTime;
use jiff::tz::Offset;
use jiff::{Span, SpanRelativeTo, Timestamp};

pub(crate) const DATE_AND_TIME: &str = "%Y-%m-%d %H:%M:%S";

/// The form in exports, to the millisecond.
pub(crate) const EXACT: &str = "%Y-%m-%dT%H:%M:%S%.3fZ";

/// The form that [`parse`] reads back.
pub(crate) const TYPED: &str = "%Y-%m-%dT%H:%M:%S";

fn now() -> f64 {
    seconds(Timestamp::now())
}

fn seconds(moment: Timestamp) -> f64 {
    moment.as_microsecond() as f64 / 1e6
}

pub(crate) fn show(at: f64, pattern: &str) -> String {
    Timestamp::from_millisecond((at * 1e3).round() as i64)
        .map_or("-".to_owned(), |moment| moment.strftime(pattern).to_string())
}

/// Text that [`parse`] cannot read.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("give a moment in UTC, as 2026-03-01T14:30, or an age, as 90m")]
pub(crate) struct NotAMoment;

/// Reads a date, a date and time, or a length of time before now.
pub(crate) fn parse(text: &str) -> Result<f64, NotAMoment> {
    let text: &str = text.trim();
    let in_utc = || Offset::UTC.to_timestamp(text.parse::<DateTime>()?);
    let ago = || text.parse::<Span>()?.to_duration(SpanRelativeTo::days_are_24_hours());
    text.parse()
        .or_else(|_| in_utc())
        .map(seconds)
        .or_else(|_| ago().map(|length| now() - length.as_secs_f64().abs()))
        .map_err(|_| NotAMoment)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_moment_is_utc_unless_it_gives_its_offset() {
        for text in ["1970-01-02", "1970-01-02 00:00", "1970-01-02T01:00+01:00", "1970-01-02T00Z"] {
            assert_eq!(parse(text), Ok(86400.0), "{text}");
        }
        assert_eq!(parse(&show(1e9, TYPED)), Ok(1e9));
        assert!(parse("01/02/1970").is_err());
    }

    #[test]
    fn an_age_counts_back_from_now() {
        let before = now();
        let parsed = parse("1d 30m").unwrap();
        let after = now();
        assert!((before - 0.01..after + 0.01).contains(&(parsed + 88200.0)));
    }
}
