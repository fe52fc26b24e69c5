//! All that the rest of a controller may do with this host's federates.

use std::collections::BTreeMap;
use std::sync::Arc;
use std::time::Duration;

use anyhow::{Context, Result};
use paceline_checkpoint::proc::memory_figure;
use paceline_history::Host;
use paceline_monitor::Record;
use parking_lot::Mutex;

use super::drain_mark::DrainMark;
use super::load::LoadMeter;
use super::pacing::Pacing;
use super::registry::{Member, Registry};
use crate::config::{Name, Settings};
use crate::protocol::{FederateReport, HostReport, RequestError};
use crate::system::cpus::Cpus;
use crate::system::processes;

pub struct LocalHost {
    name: Name,
    cluster: Name,
    drain_mark: Mutex<DrainMark>,
    state: Mutex<State>,
}

struct State {
    registry: Registry,
    meter: LoadMeter,
    /// `None` if pacing is off.
    pacing: Option<Pacing>,
}

impl State {
    fn refresh(&mut self) {
        self.meter.refresh(&mut self.registry);
    }

    fn member(&self, key: &str) -> Result<&Member, RequestError> {
        self.registry.members.get(key).ok_or(RequestError::Ended)
    }

    fn describe(&self, home: &str, key: &str, member: &Member) -> FederateReport {
        FederateReport {
            home: home.to_owned(),
            key: key.to_owned(),
            identity: member.record.identity(),
            totals: member.record.totals(),
            counts: member.record.traffic().counts(),
            interval: self.meter.activity.interval(key),
            share: self.pacing.as_ref().and_then(|pacing| pacing.share(key)),
            stopped: processes::is_stopped(member.pid()),
            moving_to: None,
        }
    }
}

impl LocalHost {
    /// `cpus` are those that its federates may use.
    pub fn start(settings: &Settings, cpus: &Cpus) -> Result<Self> {
        let registry = Registry::new(settings.dir.clone(), &settings.name, settings.cpus.clone());
        let pacing = Pacing::start(settings, cpus)?;
        let meter = LoadMeter::new(cpus.clone(), settings.forecast, &registry);
        Ok(Self {
            name: settings.name.clone(),
            cluster: settings.cluster.clone(),
            drain_mark: DrainMark::read(&settings.dir).into(),
            state: State { registry, meter, pacing }.into(),
        })
    }

    /// Looks for federates that have come, ended, resigned or moved.
    pub fn refresh(&self) {
        self.state.lock().refresh();
    }

    /// Asks each federate whether it can move.
    pub fn inspect(&self) {
        self.state.lock().registry.inspect();
    }

    /// Measures the cycle that ends, and forecasts the load.
    pub fn end_cycle(&self) {
        let state = &mut *self.state.lock();
        state.refresh();
        state.meter.measure(&state.registry);
    }

    /// Shares out the CPU for the next interval.
    pub fn end_interval(&self) {
        self.with_pacing(Pacing::end_interval);
    }

    /// Gives federates that have just come their shares, ahead of the next interval.
    pub fn pace_newcomers(&self) {
        self.with_pacing(Pacing::pace_newcomers);
    }

    /// Takes in, for each federation, how far its members here are ahead of its slowest anywhere.
    pub fn set_leads(&self, leads: &BTreeMap<&[u8], f64>) {
        self.with_pacing(|pacing, _| pacing.set_host_leads(leads));
    }

    fn with_pacing(&self, work: impl FnOnce(&mut Pacing, &Registry)) {
        if let State { registry, pacing: Some(pacing), .. } = &mut *self.state.lock() {
            work(pacing, registry);
        }
    }

    /// The record of a federate, and its report.
    pub fn federate(&self, key: &str) -> Result<(Arc<Record>, FederateReport), RequestError> {
        let state = self.state.lock();
        let member = state.member(key)?;
        Ok((Arc::clone(&member.record), state.describe(&self.name, key, member)))
    }

    /// How often a federate has called each service.
    pub fn calls(&self, key: &str) -> Result<Vec<u64>, RequestError> {
        Ok(self.state.lock().member(key)?.record.traffic().by_service().collect())
    }

    /// What is measured here. The network, the moves and the events are left for others to fill in.
    pub fn report(&self) -> HostReport {
        let drained = self.is_drained();
        let mut state = self.state.lock();
        state.refresh();
        let State { registry, meter, pacing } = &*state;
        let joined = registry.members.iter().filter(|(_, member)| member.identity.joined);
        let (guests, federates) = joined
            .map(|(key, member)| state.describe(&self.name, key, member))
            .partition(|it| it.identity.guest);
        HostReport {
            host: Host {
                name: self.name.to_string(),
                cluster: self.cluster.to_string(),
                load: meter.load,
                forecast: meter.forecast(),
                cores: meter.cores() as u32,
                capacity: meter.capacity,
                speed: meter.speed,
                shares: pacing.as_ref().map(|pacing| pacing.method().to_owned()),
                drained,
                ..Host::default()
            },
            queue: meter.queue,
            free_memory: memory_figure("/proc/meminfo", "MemAvailable:").unwrap_or(u64::MAX),
            federates,
            guests,
            gone: meter.activity.gone(),
            ..HostReport::default()
        }
    }

    pub fn is_drained(&self) -> bool {
        self.drain_mark.lock().is_set()
    }

    pub fn set_drained(&self, drained: bool) -> Result<()> {
        self.drain_mark.lock().set(drained)
    }

    /// Whether it has been the home of a federate in this last while.
    pub fn was_home_within(&self, time: Duration) -> bool {
        self.state.lock().registry.last_home.is_some_and(|at| at.elapsed() < time)
    }

    /// Whether a federate runs on whose record has been deleted.
    pub fn has_deleted_records(&self) -> bool {
        self.state.lock().registry.has_deleted_records()
    }

    /// Puts its files back into a runtime folder that has been deleted and made again.
    pub fn restore_files(&self) -> Result<()> {
        self.state.lock().registry.restore_records().context("cannot restore a record")?;
        self.drain_mark.lock().restore()
    }

    /// Lifts every limit, and removes the cgroups.
    pub fn stop_pacing(&self) {
        self.state.lock().pacing = None;
    }

    /// Gives the federates their CPUs back.
    pub fn release(&self) {
        self.state.lock().registry.release();
    }
}
