//! Shares out this host's CPU, once in each control interval.

mod cpu_profile;
mod groups;
mod realtime;
mod sleep;

use std::collections::BTreeMap;
use std::sync::Arc;

use anyhow::{Context, Result, anyhow};
use paceline_decide::shares::{Observed, Pacer, Share};
use paceline_monitor::{Board, Clean, Nanos, Pace, Record, Totals};
use paceline_text::{name, plain};

use super::registry::{Member, Registry};
use crate::config::{Settings, ShareMethod};
use crate::system::cpus::Cpus;
use crate::system::quota::Quotas;
use cpu_profile::{CpuProfile, Window};
use groups::Groups;
pub use groups::{NoCgroups, default_cgroups};

/// Orders to a shim lapse after three intervals and this much more.
const LEASE: Nanos = Nanos::micros(250_000);

pub struct Pacing {
    pacer: Box<dyn Pacer>,
    board: Board,
    groups: Option<Groups>,
    /// Whether the pacer has ever set a cap.
    caps: bool,
    host: Cpus,
    lease: Nanos,
    interval: u64,
    window: Window,
    /// By the key of their records.
    paced: BTreeMap<String, Paced>,
    /// A number for each federation that has members here.
    federations: BTreeMap<Vec<u8>, u32>,
    admitted: u32,
}

struct Paced {
    id: u32,
    federation: u32,
    record: Arc<Record>,
    fresh: Clean,
    cpu_profile: CpuProfile,
    seat: Option<usize>,
    /// Whether it has been offered a cgroup, and still needs it.
    offered_cgroup: bool,
    host_lead: f64,
    /// The cores that it would get if all wanted more.
    allotted: Option<f64>,
}

impl Pacing {
    /// `None` if pacing is off. Either way, what a killed controller left is cleared.
    pub fn start(settings: &Settings, cpus: &Cpus) -> Result<Option<Self>> {
        groups::clear_leftovers(&settings.dir);
        let groups: Option<Groups> = match settings.share_method {
            _ if settings.pace.start(true).is_none() => return Ok(None),
            ShareMethod::Shim => None,
            ShareMethod::Auto => Groups::make(&settings.dir, ShareMethod::Auto)
                .inspect_err(|why| tracing::info!("no cgroups are used ({why})"))
                .ok(),
            ShareMethod::Cgroup => Some(
                Groups::make(&settings.dir, ShareMethod::Cgroup)
                    .map_err(|why| anyhow!("no cgroup can be made ({why}); leave out --shares"))?,
            ),
        };
        let Some(pacer) = settings.pace.start(groups.is_some()) else { return Ok(None) };
        let pacing = Self {
            pacer,
            board: Board::reset(&settings.dir.board())
                .context("cannot make the board in the runtime folder")?,
            groups,
            caps: false,
            host: cpus.clone(),
            lease: Nanos(3 * settings.interval.as_nanos() as u64) + LEASE,
            interval: 0,
            window: Window::new(cpus.clone()),
            paced: BTreeMap::new(),
            federations: BTreeMap::new(),
            admitted: 0,
        };
        tracing::info!("shares are applied by {}", pacing.method());
        Ok(Some(pacing))
    }

    /// How shares are applied.
    pub fn method(&self) -> &'static str {
        self.groups.as_ref().map_or("shim", Groups::name)
    }

    /// The cores that a federate is allotted.
    pub fn share(&self, key: &str) -> Option<f64> {
        self.paced.get(key)?.allotted
    }

    /// Takes in, for each federation, how far its members here are ahead of its slowest anywhere.
    pub fn set_host_leads(&mut self, leads: &BTreeMap<&[u8], f64>) {
        let lead = |(name, number): (&Vec<u8>, &u32)| Some((*number, *leads.get(&name[..])?));
        let leads: BTreeMap<u32, f64> = self.federations.iter().filter_map(lead).collect();
        for paced in self.paced.values_mut() {
            paced.host_lead = leads.get(&paced.federation).copied().unwrap_or(0.0);
        }
    }

    /// Gives newcomers their first orders.
    pub fn pace_newcomers(&mut self, registry: &Registry) {
        self.track(registry);
        self.share_out();
    }

    pub fn end_interval(&mut self, registry: &Registry) {
        self.track(registry);
        self.update_cgroups(registry);
        if let Some(span) = self.window.close() {
            self.review(registry, span);
        }
        self.share_out();
    }

    fn share_out(&mut self) {
        let observed: Vec<Observed> = self.paced.values_mut().map(Paced::observe).collect();
        let shares: Vec<Share> = self.pacer.shares(self.board.cores() as f64, &observed);
        self.caps |= shares.iter().any(|share| share.cap.is_some());
        self.interval += 1;
        let until = Nanos::now() + self.lease;
        let mut sizes: BTreeMap<u32, f64> = BTreeMap::new();
        self.paced.values().for_each(|paced| *sizes.entry(paced.federation).or_default() += 1.0);
        // Federations weigh alike, and all together as much as their members would without us.
        let each = self.paced.len() as f64 / sizes.len() as f64;
        let weigh =
            |(paced, share): (&Paced, &Share)| share.weight * each / sizes[&paced.federation];
        let weights: Vec<f64> = self.paced.values().zip(&shares).map(weigh).collect();
        let per_weight: f64 = self.board.cores() as f64 / weights.iter().sum::<f64>();
        for ((paced, share), weight) in self.paced.values_mut().zip(shares).zip(weights) {
            paced.allotted = Some(share.cap.unwrap_or(weight * per_weight).min(1.0));
            let applied: bool = self
                .groups
                .as_mut()
                .is_some_and(|groups| groups.apply(paced.id, weight, share.cap));
            if share.steered {
                paced.seat = paced.seat.or_else(|| self.board.assign(paced.federation));
            } else {
                paced.unseat(&self.board);
            }
            paced.record.set_pace(Pace {
                until,
                interval: self.interval,
                seat: paced.seat,
                cap: share.cap.filter(|_| !applied),
            });
        }
    }

    /// Moving a process between cgroups takes the kernel milliseconds, in which a newcomer without a
    /// seat could run far ahead. So it waits for the end of an interval.
    fn update_cgroups(&mut self, registry: &Registry) {
        let needed: bool = self.needs_cgroups();
        let Some(groups) = &mut self.groups else { return };
        groups.release_real_time();
        for (key, paced) in &mut self.paced {
            match (std::mem::replace(&mut paced.offered_cgroup, needed), needed) {
                (false, true) => groups.adopt(paced.id, &registry.members[key]),
                (true, false) => groups.release(paced.id),
                _ => {}
            }
        }
    }

    /// Where weights decide nothing, a cgroup only does harm: a federate that yields in one does not
    /// yield to its RTI. That is so with cores for all, and where the board alone says who runs.
    fn needs_cgroups(&self) -> bool {
        let wanted: usize = self.paced.values().map(|paced| paced.cpu_profile.width).sum();
        let takes_turns =
            |paced: &Paced| paced.seat.is_some_and(|seat| self.board.seats()[seat].is_optimistic());
        let in_turns: bool = self.federations.len() == 1 && self.paced.values().all(takes_turns);
        self.caps || (wanted > self.board.cores() && !in_turns)
    }

    /// Begins to pace the federates that have come, and lets go of those that have gone.
    fn track(&mut self, registry: &Registry) {
        let before: (usize, u32) = (self.paced.len(), self.admitted);
        self.paced.retain(|key, paced| {
            let stays: bool = registry.members.get(key).is_some_and(Member::computes_here);
            if !stays {
                paced.unseat(&self.board);
                self.groups.iter_mut().for_each(|groups| groups.release(paced.id));
            }
            stays
        });
        for (key, member) in registry.members.iter().filter(|(_, member)| member.computes_here()) {
            if !self.paced.contains_key(key) {
                self.admitted += 1;
                let id: u32 = self.admitted;
                let federation: u32 =
                    *self.federations.entry(member.identity.federation.clone()).or_insert(id);
                let record = Arc::clone(&member.record);
                let fresh: Clean = member.record.totals().fresh;
                self.paced.insert(
                    key.clone(),
                    Paced {
                        id,
                        federation,
                        record,
                        fresh,
                        cpu_profile: CpuProfile::of(member),
                        seat: None,
                        offered_cgroup: false,
                        host_lead: 0.0,
                        allotted: None,
                    },
                );
            }
        }
        if before != (self.paced.len(), self.admitted) {
            self.federations
                .retain(|_, number| self.paced.values().any(|paced| paced.federation == *number));
            self.count_cores(registry);
        }
    }

    /// Users may have pinned their federates to fewer CPUs than the host has, and a container's
    /// quota may allow fewer still.
    fn count_cores(&mut self, registry: &Registry) {
        let allowed =
            self.paced.keys().filter_map(|key| Cpus::allowed(registry.members[key].pid()).ok());
        let used = Cpus::of(allowed.flat_map(|cpus| cpus.iter().collect::<Vec<usize>>()))
            .unwrap_or_else(|| self.host.clone());
        let quotas = Quotas::read(self.paced.keys().map(|key| registry.members[key].pid()));
        self.board.set_cores(quotas.cores(used.count()));
        self.window.watch(used);
    }

    fn review(&mut self, registry: &Registry, span: cpu_profile::Span) {
        for (key, paced) in &mut self.paced {
            let member: &Member = &registry.members[key];
            let was_paced: bool = paced.cpu_profile.is_wall_paced();
            paced.cpu_profile.review(member, span);
            if paced.cpu_profile.is_wall_paced() && !was_paced {
                tracing::info!(
                    "{} keeps to the wall clock, and is not slowed",
                    plain(&name(&member.identity.name))
                );
            }
        }
    }
}

impl Paced {
    fn observe(&mut self) -> Observed {
        let Totals { fresh, time, .. } = self.record.totals();
        let clean: Clean = fresh.since(std::mem::replace(&mut self.fresh, fresh));
        // Nobody waits for one that does not regulate, so it is paced as one without time management.
        let regulates = self.record.identity().time_management.may_regulate();
        Observed {
            id: self.id.into(),
            federation: self.federation,
            speed: clean.speed().filter(|_| regulates),
            cost: clean.cost().filter(|_| regulates),
            time: time.filter(|_| regulates).map(|time| time.0),
            host_lead: self.host_lead,
            used: self.cpu_profile.used,
            delayed: self.cpu_profile.delayed,
            stolen: self.cpu_profile.stolen,
            wall_paced: self.cpu_profile.is_wall_paced(),
        }
    }

    fn unseat(&mut self, board: &Board) {
        if let Some(seat) = self.seat.take() {
            self.record.set_pace(Pace::default());
            board.seats()[seat].vacate();
        }
    }
}

impl Drop for Pacing {
    fn drop(&mut self) {
        self.paced.values().for_each(|paced| paced.record.set_pace(Pace::default()));
    }
}
