//! Each cycle's look at the whole cluster: it is recorded, paced by and balanced.

use std::collections::BTreeMap;
use std::sync::Arc;

use crossbeam::channel::Receiver;
use paceline_text::plain;

use super::balancer::Balancer;
use crate::config::Name;
use crate::host::LocalHost;
use crate::protocol::{HostReport, RequestError, federates};
use crate::status::{Collector, EventLog, MembershipLog};

pub struct Cycles {
    pub own_name: Name,
    pub host: Arc<LocalHost>,
    pub collector: Arc<Collector>,
    pub event_log: Arc<EventLog>,
    pub balancer: Balancer,
}

impl Cycles {
    /// Takes a look for each message, until the channel closes.
    pub fn run(mut self, cycle_ends: &Receiver<()>) {
        let mut membership = MembershipLog::default();
        let mut last_error = None;
        for () in cycle_ends {
            let error = self.look(&mut membership).err().map(|error| error.to_string());
            if let Some(new) = error.as_ref().filter(|_| error != last_error) {
                tracing::warn!("cannot see the cluster: {}", plain(new));
            }
            last_error = error;
        }
    }

    fn look(&mut self, membership: &mut MembershipLog) -> Result<(), RequestError> {
        // First, so that the reports already show each move that has ended.
        self.balancer.collect_ended_moves();
        let reports = self.collector.reports()?;
        let sample = self.collector.sample(&reports);
        membership.update(&sample);
        self.event_log.add_sample(sample);
        self.host.set_leads(&host_leads(&reports, &self.own_name));
        self.balancer.plan(&reports);
        Ok(())
    }
}

/// For each federation, how far its rearmost regulating member on a host is ahead of its rearmost
/// anywhere.
fn host_leads<'a>(reports: &'a [HostReport], host: &str) -> BTreeMap<&'a [u8], f64> {
    let mut rearmost: BTreeMap<&[u8], [f64; 2]> = BTreeMap::new();
    let regulating = federates(reports).filter(|it| it.identity.time_management.may_regulate());
    for (federate, time) in regulating.filter_map(|it| Some((it, it.totals.time?.0))) {
        let [anywhere, here] =
            rearmost.entry(&federate.identity.federation).or_insert([f64::INFINITY; 2]);
        *anywhere = anywhere.min(time);
        *here = if federate.host() == host { here.min(time) } else { *here };
    }
    let leads = rearmost.into_iter().map(|(name, [anywhere, here])| (name, here - anywhere));
    leads.filter(|(_, lead)| lead.is_finite()).collect()
}
