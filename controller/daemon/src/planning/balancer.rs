//! Plans in each cycle, while this host is its cluster's planner, and orders the moves.
//!
//! It never waits for a move. Each has a thread, and counts at its destination until it ends.

use std::collections::HashMap;
use std::sync::Arc;
use std::thread::{Builder, JoinHandle};

use paceline_decide::{Failure, Move, Planner};
use paceline_link::order::Moved;

use super::situation::situation;
use crate::cluster::Peers;
use crate::config::Settings;
use crate::moves::request_move;
use crate::protocol::{FailedMove, FederateReport, HostReport, Requester, federates, hash};
use crate::status::{self, EventLog};

pub struct Balancer {
    settings: Arc<Settings>,
    peers: Arc<Peers>,
    event_log: Arc<EventLog>,
    /// While this host is the planner.
    planner: Option<Planner>,
    /// By the id of their federate.
    ordered: HashMap<u64, OrderedMove>,
}

/// A move that this planner has ordered, and whose end it has not seen yet.
struct OrderedMove {
    to: String,
    thread: JoinHandle<Result<Moved, FailedMove>>,
}

impl Balancer {
    pub fn new(settings: Arc<Settings>, peers: Arc<Peers>, event_log: Arc<EventLog>) -> Self {
        Self { settings, peers, event_log, planner: None, ordered: HashMap::new() }
    }

    /// Tells the planner of the moves that have failed since the last call.
    pub fn collect_ended_moves(&mut self) {
        for (id, ended) in self.ordered.extract_if(|_, it| it.thread.is_finished()) {
            let failure = match ended.thread.join() {
                Ok(Ok(_)) => continue,
                Ok(Err(failed)) if !failed.error.failure.transient => Failure::Permanent,
                _ => Failure::Transient,
            };
            if let Some(planner) = &mut self.planner {
                planner.failed(id, failure);
            }
        }
    }

    pub fn plan(&mut self, reports: &[HostReport]) {
        let Settings { name, cluster, balance, cycle, advise, .. } = &*self.settings;
        if status::planner(reports, cluster) != Some(name) {
            self.planner = None;
            return;
        }
        let planner = self.planner.get_or_insert_with(|| {
            tracing::info!("{} plans for the cluster {}", &**name, &**cluster);
            Planner::new(*balance, cluster, hash(&**name))
        });
        // A home may not have our request yet, and it also knows the moves that others have ordered.
        for (id, OrderedMove { to, .. }) in &self.ordered {
            planner.under_way(*id, to);
        }
        for federate in federates(reports) {
            federate.moving_to.iter().for_each(|to| planner.under_way(federate.id(), to));
        }

        let (mut situation, members) = situation(reports, *cycle);
        for federate in &mut situation.federates {
            federate.movable &= !self.ordered.contains_key(&federate.id);
        }
        for Move { federate, from, to, reason } in planner.plan(&situation) {
            let federate = members[federate];
            let to = &situation.hosts[to].name;
            if *advise && !situation.hosts[from].drained {
                self.event_log.note_advice(federate, to, &reason);
                // So that the same advice comes less and less often.
                planner.refused(federate.id());
                continue;
            }
            match order(&self.peers, federate, to, reason) {
                Ok(ordered) => drop(self.ordered.insert(federate.id(), ordered)),
                Err(error) => {
                    tracing::warn!("the controller cannot start a thread for a move: {error}");
                    planner.failed(federate.id(), Failure::Transient);
                }
            }
        }
    }
}

fn order(
    peers: &Arc<Peers>,
    federate: &FederateReport,
    to: &str,
    reason: String,
) -> std::io::Result<OrderedMove> {
    let peers = Arc::clone(peers);
    let federate = federate.clone();
    let destination = to.to_owned();
    let thread = Builder::new().spawn(move || {
        request_move(&peers, &federate, &destination, Requester::Planner, &reason)
    })?;
    Ok(OrderedMove { to: to.to_owned(), thread })
}
