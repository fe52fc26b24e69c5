//! Each view, through its public interface.

mod browser;
mod export;
mod made;
mod metrics;
mod report;
mod top;

use std::path::{Path, PathBuf};

use clap::Parser;
use paceline_history::{Event, Outcome, Record, Sample, Stall};
use proptest::test_runner::{Config, RngSeed};

/// Names that must stay text.
fn awkward_names() -> Vec<String> {
    let names: [&[u8]; 8] = [
        b"<img src=x onerror=f()>",
        b"</title></svg>&amp;",
        b"a\"b'c\\,d",
        b"=1+1",
        b"\x1b[2J\n\r",
        "\u{9b}2J\u{202e}".as_bytes(),
        "雷达🚀".as_bytes(),
        b"caf\xe9\xff",
    ];
    names.map(paceline_text::name).into()
}

/// A sample and an event that have `name` wherever there is text.
fn awkward(name: &str, cycle: u32) -> (Sample, Event) {
    let mut sample = made::sample(cycle, 2, 2);
    let text = || name.to_owned();
    let host = &mut sample.hosts[0];
    host.name = text();
    host.cluster = text();
    host.shares = Some(text());
    sample.federates.iter_mut().for_each(|it| it.federation = text());
    let it = &mut sample.federates[0];
    it.name = text();
    it.host = text();
    it.home = text();
    it.obstacle = Some(text());
    let mut event = Event { reason: text(), ..made::moved(sample.at, it) };
    event.outcome = match cycle % 2 {
        0 => Outcome::Refused { cause: text() },
        _ => Outcome::Moved { pause_ms: 1.0, bytes: 1, carrier: text() },
    };
    let federate = Some(text());
    let activity = Some(it.activity);
    sample.stalls.push(Stall { federation: text(), federate, activity, seconds: 1.0 });
    (sample, event)
}

/// A sample in which `Range` waits for `ship`, whose host `node1` is unreachable.
fn cut_off(cycle: u32) -> Sample {
    let mut sample = made::sample(cycle, 2, 2);
    let name = "node1".into();
    sample.hosts[1] = paceline_history::Host { name, reachable: false, ..Default::default() };
    let federate = Some("ship".into());
    let activity = paceline_history::Activity::Unreachable;
    sample.federates[0].blocking = false;
    sample.federates[1].blocking = true;
    sample.federates[1].activity = activity;
    let federation = "Range".into();
    sample.stalls.push(Stall { federation, federate, activity: Some(activity), seconds: 12.0 });
    sample
}

fn awkward_history(name: &str) -> Vec<Record> {
    let cycles = (0..3).map(|cycle| awkward(name, cycle));
    cycles.flat_map(|(sample, event)| [Record::Sample(sample), Record::Event(event)]).collect()
}

/// A sample whose figures are all `odd`.
fn with_figures(cycle: u32, odd: f64) -> Sample {
    let mut sample = made::sample(cycle, 3, 2);
    let it = &mut sample.federates[0];
    let host = &mut sample.hosts[0];
    [it.time, it.speed, it.cost, it.lead, it.share, host.load] = [Some(odd); 6];
    host.forecast = Some([odd; 3]);
    host.capacity = odd;
    it.split.as_mut().unwrap().useful = odd;
    sample.stalls.push(Stall {
        federation: "Range".into(),
        federate: None,
        activity: None,
        seconds: odd,
    });
    sample
}

const ODD: [f64; 9] = [f64::NAN, f64::INFINITY, f64::MIN, f64::MAX, 5e-324, 1e-99, 1e99, 0.0, -1.0];

fn acts_on_a_terminal(text: &str) -> bool {
    text.chars().any(|letter| letter.is_control() && letter != '\n' || letter == '\u{202e}')
}

fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

/// A program on `PATH`. Without it a test is skipped, except under CI.
fn tool(names: &[&str]) -> Option<PathBuf> {
    let path = std::env::var_os("PATH").unwrap_or_default();
    let mut places =
        names.iter().flat_map(|name| std::env::split_paths(&path).map(move |it| it.join(name)));
    let found = places.find(|place| place.is_file());
    if found.is_none() {
        assert!(std::env::var_os("CI").is_none(), "CI needs {} on PATH", names[0]);
        // The test harness would swallow `eprintln!`.
        let message = format!("skipped: there is no {} on PATH\n", names[0]);
        std::io::Write::write_all(&mut std::io::stderr(), message.as_bytes()).unwrap();
    }
    found
}

#[derive(Parser)]
enum Command {
    Report(paceline_view::report::command::Args),
    Export(paceline_view::export::command::Args),
}

/// A runtime folder.
struct Place(tempfile::TempDir);

impl Place {
    fn with(records: impl IntoIterator<Item = Record>) -> Self {
        let place = Self(tempfile::tempdir().unwrap());
        made::store(&place.path("history"), records);
        place
    }

    fn path(&self, name: &str) -> PathBuf {
        self.0.path().join(name)
    }

    /// Runs a command line in which `@` stands for this folder, and returns what it printed.
    fn run(&self, line: &str) -> anyhow::Result<String> {
        let folder: &Path = self.0.path();
        let words = line.split_whitespace().map(|it| it.replace('@', folder.to_str().unwrap()));
        let mut out = Vec::new();
        match Command::try_parse_from(["paceline".to_owned()].into_iter().chain(words)) {
            Ok(Command::Report(it)) => paceline_view::report::command::run(it, folder, &mut out),
            Ok(Command::Export(it)) => paceline_view::export::command::run(it, folder, &mut out),
            Err(error) => Err(error.into()),
        }?;
        Ok(String::from_utf8(out).unwrap())
    }

    /// What the user is told of a command line that fails.
    #[track_caller]
    fn refusal(&self, line: &str) -> String {
        format!("{:#}", self.run(line).unwrap_err())
    }

    fn report(&self, flags: &str) -> String {
        self.run(&format!("report --out @/page.html {flags}")).unwrap();
        std::fs::read_to_string(self.path("page.html")).unwrap()
    }
}

fn samples(cycles: std::ops::Range<u32>, federates: u32) -> impl Iterator<Item = Record> {
    cycles.map(move |cycle| Record::Sample(made::sample(cycle, federates, 2)))
}

#[track_caller]
fn assert_has(text: &str, parts: &[&str]) {
    for part in parts {
        assert!(text.contains(part), "no {part:?} in:\n{text}");
    }
}

fn comparison(policy: &str) -> String {
    let runs = [("off", 200, 0), (policy, 100, 4)].map(|(policy, seconds, migrations)| {
        serde_json::json!({"forecast": policy, "policy": policy, "seconds": seconds, "migrations": migrations})
    });
    serde_json::json!({"bound_seconds": 80, "runs": runs}).to_string()
}
