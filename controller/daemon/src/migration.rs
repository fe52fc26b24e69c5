//! A controller's part in a move: finding the federate, getting a berth, and giving the order.

use std::hash::{BuildHasher, RandomState};
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, anyhow, bail, ensure};
use paceline_link::order::{Berth, Moved, Note, Order, Verdict};
use paceline_monitor::{Identity, Record};

use crate::cluster::PROMPT;
use crate::controller::Controller;
use crate::processes;
use crate::protocol::{Request, Selector, unpack};
use crate::report::{FederateReport, HostReport};
use paceline_text::{name, plain};

/// An order that the shim has not taken in this time is withdrawn.
const UNTAKEN: Duration = Duration::from_secs(30);

/// Longer than all the limits that a home puts on the steps of a move, unless start-up is very slow.
const LONGEST_MOVE: Duration = Duration::from_secs(3600);

impl Controller {
    /// Moves a federate of any host.
    pub fn migrate(&self, selector: &Selector, to: &str) -> Result<Moved> {
        let reports: Vec<HostReport> = self.reports()?;
        let hosts: Vec<&str> = reports.iter().map(|host| host.name.as_str()).collect();
        ensure!(hosts.contains(&to), "no host is named {to}; the hosts are {}", hosts.join(", "));
        self.ask_home(select(&reports, selector)?, to)
    }

    pub fn ask_home(&self, federate: &FederateReport, to: &str) -> Result<Moved> {
        let request: Request = Request::Move { key: federate.key.clone(), to: to.to_owned() };
        unpack!(self.ask(&federate.home, request, LONGEST_MOVE)?, Moved)
    }

    /// Moves a federate whose home is this host.
    pub fn move_from_home(&self, key: &str, to: &str) -> Result<Moved> {
        let record: Option<Arc<Record>> =
            self.host.lock().roster.members.get(key).map(|member| Arc::clone(&member.record));
        let record: Arc<Record> = record.context("the federate has ended")?;
        let Identity { name: federate, away, obstacle, .. } = record.identity();
        let (federate, from): (String, &str) =
            (name(&federate), away.as_deref().unwrap_or(&self.settings.name));
        ensure!(from != to, "{federate} is on {to} already");
        if let Some(obstacle) = obstacle {
            bail!("{federate} stays on {from}: {obstacle}");
        }
        ensure!(
            self.moving.lock().insert(key.to_owned()),
            "{federate} is on the move already; wait for that to end"
        );
        let moved: Result<Moved> =
            self.conduct(&record, to).with_context(|| format!("{federate} stays on {from}"));
        self.moving.lock().remove(key);
        match &moved {
            Ok(Moved { pause, bytes, .. }) => tracing::info!(
                "moved {} from {from} to {to}: {bytes} bytes, paused {pause:.1?}",
                plain(&federate)
            ),
            Err(error) => tracing::warn!("{}", plain(&format!("{error:#}"))),
        }
        moved
    }

    fn conduct(&self, record: &Record, to: &str) -> Result<Moved> {
        let id: u64 = RandomState::new().hash_one(Instant::now());
        let admit: Request =
            Request::Admit { id, user: processes::user(), local: to == &*self.settings.name };
        let berth: Berth = unpack!(self.ask(to, admit, PROMPT)?, Berth)?;
        let moved: Result<Moved> = give(record, &Order { id, to: to.to_owned(), berth });
        // If this is lost, the keeper gives up by itself.
        let _ = self.ask(to, Request::Release { id }, PROMPT);
        moved
    }
}

fn give(record: &Record, order: &Order) -> Result<Moved> {
    order.leave(record.path()).context("cannot write the order")?;
    record.ring();
    let began: Instant = Instant::now();
    while began.elapsed() < LONGEST_MOVE {
        let alive: bool = Record::is_held(record.path());
        if let Some(verdict) =
            Verdict::take(record.path())?.filter(|verdict| verdict.id == order.id)
        {
            return verdict.result.map_err(|reason| anyhow!(reason));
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
    bail!("its home has given no verdict")
}

fn select<'a>(reports: &'a [HostReport], selector: &Selector) -> Result<&'a FederateReport> {
    let all = || reports.iter().flat_map(|host| &host.federates);
    let fits = |federate: &&FederateReport| {
        federate.name() == selector.name
            && selector.federation.as_ref().is_none_or(|wanted| federate.federation() == *wanted)
            && selector.pid.is_none_or(|wanted| federate.identity.pid == wanted)
    };
    match all().filter(fits).collect::<Vec<&FederateReport>>()[..] {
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
