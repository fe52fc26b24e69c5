//! Says on standard error what a slow `paceline migrate` is waiting for.

use std::time::{Duration, Instant};

use anyhow::anyhow;
use crossbeam::channel::{self, RecvTimeoutError, Sender};
use paceline_daemon::{Selector, client};
use paceline_hla::{Role, Service};
use paceline_monitor::RuntimeDir;

use crate::console::warn;

/// The federate's calls are counted twice, this far apart.
const COUNT_INTERVAL: Duration = Duration::from_secs(1);

/// The pause after each message.
const PAUSE: Duration = Duration::from_secs(8);

/// It reports until it is dropped.
pub struct Progress {
    _running: Sender<()>,
}

impl Progress {
    pub fn start(dir: &RuntimeDir, federate: &Selector, to: &str) -> Self {
        let (running, ended) = channel::bounded::<()>(0);
        let dir = dir.clone();
        let federate = federate.clone();
        let to = to.to_owned();
        let began = Instant::now();
        // Without the thread, the move is only silent.
        let _ = std::thread::Builder::new().spawn(move || {
            let lasts = |time: Duration| ended.recv_timeout(time) == Err(RecvTimeoutError::Timeout);
            let count =
                |wait: Duration| lasts(wait).then(|| client::calls(&dir, federate.clone()).ok());
            while let Some(before) = count(COUNT_INTERVAL)
                && let Some(after) = count(COUNT_INTERVAL)
                && lasts(Duration::ZERO)
            {
                let awaited: String = awaited(before.zip(after), &federate.name, &to);
                warn(anyhow!("after {} s, waiting for {awaited}", began.elapsed().as_secs()));
                if !lasts(PAUSE) {
                    break;
                }
            }
        });
        Self { _running: running }
    }
}

/// `calls` are the federate's counts by service, at two moments.
fn awaited(calls: Option<(Vec<u64>, Vec<u64>)>, name: &str, to: &str) -> String {
    let Some((before, after)) = calls else { return format!("the home of {name} to answer") };
    let total = |counts: &[u64], role: Role| -> u64 {
        let of_role = Service::ALL.iter().zip(counts).filter(|(it, _)| it.row().role == role);
        of_role.map(|(_, count)| count).sum()
    };
    if total(&before, Role::Tick) == total(&after, Role::Tick) {
        format!("{name} to call tick, which is where it can move, or for its state to reach {to}")
    } else if total(&after, Role::Advance) == 0 {
        format!(
            "{to} to get ready, or for {name} to ask for its first time advance, which a save needs"
        )
    } else {
        format!("{to} to fetch the files of {name} and start its guest, while {name} runs on")
    }
}
