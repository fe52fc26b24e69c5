//! A controller's part in a move: finding the federate, getting an endpoint, and giving the order.

use std::net::SocketAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, bail, ensure};
use paceline_history::Outcome;
use paceline_link::order::{Endpoint, MessageFile, MoveOutcome, Moved, Order};
use paceline_link::settings::Carrier;
use paceline_monitor::Record;

use crate::cluster::PROMPT;
use crate::controller::{Controller, Host};
use crate::processes;
use crate::protocol::{Request, Selector, fresh_number, unpack};
use crate::report::{FederateReport, HostReport, federates};

/// An order that the shim has not taken in this time is withdrawn.
const UNTAKEN: Duration = Duration::from_secs(30);

/// Longer than all the limits that a home puts on the steps of a move, unless start-up is very slow.
const LONGEST_MOVE: Duration = Duration::from_secs(3600);

/// The reason for a move by `paceline migrate`, which alone goes ahead in spite of a warning.
const BY_USER: &str = "a user asked for it";

impl Controller {
    /// Moves a federate of any host.
    pub fn migrate(&self, selector: &Selector, to: &str) -> Result<Moved> {
        let reports: Vec<HostReport> = self.reports()?;
        find_host(&reports, to)?;
        self.ask_home(select(&reports, selector)?, to, BY_USER)
    }

    pub fn ask_home(&self, federate: &FederateReport, to: &str, reason: &str) -> Result<Moved> {
        let request = Request::Move {
            key: federate.key.clone(),
            to: to.to_owned(),
            reason: reason.to_owned(),
        };
        unpack!(self.ask(&federate.home, request, LONGEST_MOVE)?, Moved)
    }

    /// Moves a federate whose home is this host.
    pub fn move_from_home(&self, key: &str, to: &str, reason: &str) -> Result<Moved> {
        let (record, federate): (Arc<Record>, FederateReport) = {
            let host: &Host = &self.host.lock();
            let member = host.roster.members.get(key).context("the federate has ended")?;
            (Arc::clone(&member.record), self.describe(host, key, member))
        };
        let name: String = federate.name();
        let from: &str = federate.host();
        ensure!(from != to, "{name} is on {to} already");
        ensure!(
            self.moving.lock().insert(key.to_owned()),
            "{name} is on the move already; wait for that to end"
        );
        let moved: Result<Moved> = match &federate.identity.obstacle {
            Some(obstacle) if federate.identity.rooted => Err(anyhow!("{obstacle}")),
            _ => self.conduct(&record, from, to, reason == BY_USER),
        };
        let outcome: Outcome = match &moved {
            Ok(Moved { pause, bytes, carrier, .. }) => Outcome::Moved {
                pause_ms: 1e3 * pause.as_secs_f64(),
                bytes: *bytes,
                carrier: carrier.name().to_owned(),
            },
            Err(error) => Outcome::Refused { cause: format!("{error:#}") },
        };
        self.event_log.lock().note(&federate, to, reason, outcome);
        self.moving.lock().remove(key);
        moved.with_context(|| stays(&federate))
    }

    fn conduct(&self, record: &Record, from: &str, to: &str, by_user: bool) -> Result<Moved> {
        let id: u64 = fresh_number();
        let here: &str = &self.settings.name;
        let local: bool = to == here && self.settings.address().is_err();
        let Endpoint { address, credentials } = unpack!(
            self.ask(to, Request::Admit { id, user: processes::user(), local }, PROMPT)?,
            Endpoint
        )?;
        let order = || {
            let direct: SocketAddr = self.route(address, to)?;
            // An image goes straight from one guest to the next.
            let sends_image: bool = from != here
                && record.identity().carrier.as_deref() != Some(Carrier::Callbacks.name());
            let asked = sends_image
                .then(|| self.ask(from, Request::Route(address, to.to_owned()), 4 * PROMPT).ok())
                .flatten();
            ensure!(
                !(local && sends_image && asked.is_none()),
                "its image cannot reach {here}, whose controller has no --listen"
            );
            let onward: SocketAddr = asked.map_or(Ok(direct), |answer| unpack!(answer, Address))?;
            give(
                record,
                &Order {
                    id,
                    to: to.to_owned(),
                    endpoint: Endpoint { address: direct, credentials },
                    onward,
                    by_user,
                },
            )
        };
        let outcome: Result<Result<Moved, String>> = order();
        // If this is lost, the supervisor gives up by itself.
        let _ =
            self.ask(to, Request::Release { id, refused: matches!(outcome, Ok(Err(_))) }, PROMPT);
        outcome?.map_err(anyhow::Error::msg)
    }
}

/// What a refusal begins with.
pub fn stays(federate: &FederateReport) -> String {
    format!("{} stays on {}", federate.name(), federate.host())
}

/// Its index among the reports.
pub fn find_host(reports: &[HostReport], name: &str) -> Result<usize> {
    let hosts: Vec<&str> = reports.iter().map(|report| report.host.name.as_str()).collect();
    hosts
        .iter()
        .position(|host| *host == name)
        .with_context(|| format!("no host is named {name}; the hosts are {}", hosts.join(", ")))
}

/// The inner error is the home's refusal.
fn give(record: &Record, order: &Order) -> Result<Result<Moved, String>> {
    MoveOutcome::reserve(record.path()).context("there is no room in the runtime folder")?;
    order.post(record.path()).context("cannot write the order")?;
    let began = Instant::now();
    while began.elapsed() < LONGEST_MOVE {
        if Order::is_posted(record.path()) {
            record.ring();
        }
        let alive: bool = Record::is_held(record.path());
        if let Some(outcome) =
            MoveOutcome::take(record.path())?.filter(|outcome| outcome.id == order.id)
        {
            return Ok(outcome.result.map_err(|error| error.to_string()));
        }
        ensure!(alive, "it ended before it could move");
        if began.elapsed() > UNTAKEN && Order::take(record.path())?.is_some() {
            bail!(
                "for {} s it has not ticked, or has not asked for its first time advance",
                UNTAKEN.as_secs()
            );
        }
        std::thread::sleep(
            (began.elapsed() / 20).clamp(Duration::from_millis(2), Duration::from_millis(100)),
        );
    }
    bail!("its home has given no outcome")
}

pub fn select<'a>(reports: &'a [HostReport], selector: &Selector) -> Result<&'a FederateReport> {
    let fits = |federate: &&FederateReport| {
        federate.name() == selector.name
            && selector.federation.as_ref().is_none_or(|wanted| federate.federation() == *wanted)
            && selector.pid.is_none_or(|wanted| federate.identity.pid == wanted)
            && selector.home.as_ref().is_none_or(|wanted| federate.home == *wanted)
    };
    match federates(reports).filter(fits).collect::<Vec<&FederateReport>>()[..] {
        [federate] => Ok(federate),
        [] => bail!(
            "no such federate as {} is running with the shim; `paceline status` lists those that are",
            selector.name
        ),
        ref several => {
            let describe = |it: &&FederateReport| {
                format!("pid {} on {} in {}", it.identity.pid, it.home, it.federation())
            };
            let choices: Vec<String> = several.iter().map(describe).collect();
            bail!(
                "{} could be {}; choose with --federation or --pid",
                selector.name,
                choices.join(", or ")
            )
        }
    }
}
