//! Figures, stalls and moves in words. What comes out is safe to print on a terminal.

use paceline_history::{Activity, Event, Federate, Outcome, Sample, Stall};
use paceline_text::plain;

/// How many of an unreachable host's federates are named in one sentence.
const NAMED: usize = 8;

/// One of a sample's stalls in one sentence: who is waited for, and what it is doing.
pub fn stall(stall: &Stall, sample: &Sample) -> String {
    let federation: String = plain(&stall.federation);
    let waited: String = span(stall.seconds);
    let who = awaited(stall, &silent_hosts(stall, sample), "is");
    format!("{federation} has waited {waited} for {who}.")
}

/// The unreachable hosts that a stall is put down to, joined by "or". Empty if there are none.
pub(crate) fn silent_hosts(stall: &Stall, sample: &Sample) -> String {
    let suspect = |it: &&Federate| {
        it.activity == Activity::Unreachable
            && stall.activity == Some(Activity::Unreachable)
            && it.federation == stall.federation
            && (stall.federate.is_none() || it.blocking)
    };
    let suspects: Vec<&Federate> = sample.federates.iter().filter(suspect).collect();
    let hosts = sample.hosts.iter().filter(|it| !it.reachable).map(|it| &*it.name);
    let needed = hosts.filter(|host| suspects.iter().any(|it| it.depends_on(host)));
    needed.collect::<Vec<_>>().join(" or ")
}

/// Who a stall waits for, given its [`silent_hosts`]. `verb` is `is` or `was`.
pub(crate) fn awaited(stall: &Stall, hosts: &str, verb: &str) -> String {
    let hosts = plain(hosts);
    match (&stall.federate, stall.activity) {
        (None, Some(Activity::Unreachable)) => format!("host {hosts}, which {verb} unreachable"),
        (None, _) => "a member without the shim".to_owned(),
        (Some(name), Some(Activity::Unreachable)) => {
            format!("{}, which {verb} cut off because host {hosts} {verb} unreachable", plain(name))
        }
        (Some(name), None) => plain(name),
        (Some(name), Some(doing)) => format!("{}, which {verb} {}", plain(name), activity(doing)),
    }
}

/// A line for each host that cannot be reached, with its federates, or that reaches no peer.
pub fn outages(sample: &Sample) -> Vec<String> {
    let sentence = |start: &str, belongs: &dyn Fn(&Federate) -> bool| {
        let federates = sample.federates.iter().filter(|it| belongs(it));
        let names: Vec<&str> = federates.map(|it| &*it.name).collect();
        (!names.is_empty()).then(|| format!(" {start} {}.", some_of(&names, NAMED)))
    };
    let mut lines = Vec::new();
    for host in &sample.hosts {
        let name = &host.name;
        if !host.reachable {
            let runs = sentence("It runs", &|it| it.host == *name).unwrap_or_default();
            let homes = sentence("It is the home of", &|it| it.home == *name && it.host != *name);
            lines.push(format!("Host {name} is unreachable.{runs}{}", homes.unwrap_or_default()));
        }
    }
    lines.extend(sample.hosts.iter().flat_map(|it| &it.isolation).map(|it| format!("{it}.")));
    lines.iter().map(|line| plain(line)).collect()
}

/// The first few of some names, and how many more there are.
pub fn some_of(names: &[&str], most: usize) -> String {
    let (named, others) = names.split_at(names.len().min(most));
    match others.len() {
        0 => plain(&named.join(", ")),
        more => plain(&format!("{} and {more} more", named.join(", "))),
    }
}

pub(crate) fn activity(activity: Activity) -> &'static str {
    match activity {
        Activity::Computing => "computing",
        Activity::Waiting => "waiting",
        Activity::Stopped => "stopped",
        Activity::NotTicking => "not ticking",
        Activity::Gone => "gone",
        Activity::Unreachable => "unreachable",
    }
}

pub(crate) fn outcome(outcome: &Outcome) -> &'static str {
    match outcome {
        Outcome::Advised => "advised",
        Outcome::Moved { .. } => "moved",
        Outcome::Refused { .. } => "refused",
    }
}

/// Why a move was wanted, after why it failed if it did.
pub(crate) fn reason(event: &Event) -> String {
    match &event.outcome {
        Outcome::Refused { cause } => plain(&format!("{cause} (wanted: {})", event.reason)),
        _ => plain(&event.reason),
    }
}

/// A number in at most seven columns, or `-` if it is not known.
pub fn figure(number: impl Into<Option<f64>>) -> String {
    let Some(number) = number.into().filter(|number| !number.is_nan()) else {
        return "-".to_owned();
    };
    let size: f64 = number.abs();
    if size == 0.0 {
        "0".to_owned()
    } else if !(1e-3..1e6).contains(&size) {
        format!("{number:.*e}", usize::from((1e-9..1e99).contains(&size)))
    } else if size >= 100.0 || number.fract() == 0.0 {
        format!("{number:.0}")
    } else {
        format!("{number:.*}", (2.0 - size.log10().floor()).min(4.0) as usize)
    }
}

/// A simulation time. A large one keeps its digits, or it would seem to stand still.
pub(crate) fn time(time: Option<f64>) -> String {
    match time {
        Some(time) if (1e6..1e16).contains(&time.abs()) => format!("{time:.0}"),
        other => figure(other),
    }
}

/// Two decimals, for loads and shares.
pub fn fixed(number: Option<f64>) -> String {
    match number {
        Some(number) if number.abs() < 100.0 => format!("{number:.2}"),
        other => figure(other),
    }
}

pub(crate) fn percent(part: f64) -> String {
    match part * 100.0 {
        small if small > 0.0 && small < 0.5 => "<1%".to_owned(),
        hundredths => format!("{}%", figure(hundredths.round())),
    }
}

/// A length of wall time.
pub fn span(seconds: f64) -> String {
    let whole = seconds.round() as u64;
    let pair = |large: u64, unit: &str, small: u64, lesser: &str| match small {
        0 => format!("{large} {unit}"),
        _ => format!("{large} {unit} {small} {lesser}"),
    };
    match whole {
        _ if seconds > 0.0 && seconds < 0.9995 => format!("{} ms", figure(seconds * 1e3)),
        0..10 => format!("{} s", (seconds.max(0.0) * 10.0).round() / 10.0),
        10..60 => format!("{whole} s"),
        60..3600 => pair(whole / 60, "min", whole % 60, "s"),
        _ => pair(whole / 3600, "h", whole % 3600 / 60, "min"),
    }
}

/// A size, in the unit that suits it.
pub fn bytes(count: u64) -> String {
    let power: u32 = count.max(1).ilog(1024).min(4);
    let unit: &str = ["B", "KiB", "MiB", "GiB", "TiB"][power as usize];
    format!("{} {unit}", figure(count as f64 / 1024f64.powi(power as i32)))
}

/// "1 move", "2 moves".
pub fn count(number: impl TryInto<u64>, thing: &str) -> String {
    let number: u64 = number.try_into().unwrap_or_default();
    format!("{number} {thing}{}", if number == 1 { "" } else { "s" })
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    #[test]
    fn a_stall_says_who_is_waited_for_and_what_it_does() {
        let said = |federate: Option<&str>, activity| {
            let federate = federate.map(str::to_owned);
            let found = Stall { federation: "Range".into(), federate, activity, seconds: 75.0 };
            stall(&found, &Sample::default())
        };
        for (activity, word) in [
            (Activity::Computing, "computing"),
            (Activity::Stopped, "stopped"),
            (Activity::NotTicking, "not ticking"),
            (Activity::Gone, "gone"),
        ] {
            let expected = format!("Range has waited 1 min 15 s for radar, which is {word}.");
            assert_eq!(said(Some("radar"), Some(activity)), expected);
        }
        assert_eq!(said(None, None), "Range has waited 1 min 15 s for a member without the shim.");
        assert!(said(Some("\x1b[2J"), None).ends_with(r"for \u{1b}[2J."));
    }

    #[test]
    fn lengths_and_sizes_take_the_unit_that_suits_them() {
        let spans = [0.0, 0.0123, 2.04, 59.7, 3725.0].map(span);
        assert_eq!(spans, ["0 s", "12.3 ms", "2 s", "1 min", "1 h 2 min"]);
        assert_eq!([0, 1536, 64 << 20].map(bytes), ["0 B", "1.50 KiB", "64 MiB"]);
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn a_figure_fits_its_column_and_stays_near_its_value(power in -12.0..30.0f64) {
            let shown = figure(10f64.powf(power));
            prop_assert!(shown.len() <= 7, "{shown}");
            let error = shown.parse::<f64>().unwrap() / 10f64.powf(power) - 1.0;
            prop_assert!(error.abs() < if power < -9.0 { 0.5 } else { 0.05 }, "{shown}");
        }
    }
}
