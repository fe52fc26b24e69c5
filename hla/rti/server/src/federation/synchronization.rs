//! Synchronization points.

use std::collections::BTreeSet;

use paceline_hla::{Callback, Exception, ExceptionKind, Value};

use super::state::{Federation, Point};
use crate::protocol::{Call, quoted};

impl Federation {
    /// An empty set of federates stands for all of them.
    pub(super) fn register_point(
        &mut self,
        from: u64,
        call: &Call,
        federates: &[u64],
    ) -> Result<(), Exception> {
        let label: &[u8] = call.text(0)?;
        let tag: &[u8] = call.text(1)?;
        let joined: bool =
            federates.iter().all(|federate| self.state.members.contains_key(federate));
        if !joined || self.state.points.contains_key(label) {
            let failed = Callback::SynchronizationPointRegistrationFailed;
            self.state.member(from).tell(failed, [Value::text(label)]);
            return Ok(());
        }
        let succeeded = Callback::SynchronizationPointRegistrationSucceeded;
        self.state.member(from).tell(succeeded, [Value::text(label)]);
        let announced: BTreeSet<u64> = match federates {
            [] => self.state.members.keys().copied().collect(),
            _ => federates.iter().copied().collect(),
        };
        for federate in &announced {
            let arguments: [Value; 2] = [Value::text(label), Value::text(tag)];
            self.state.member(*federate).tell(Callback::AnnounceSynchronizationPoint, arguments);
        }
        let open: bool = federates.is_empty();
        let awaited: BTreeSet<u64> = announced.clone();
        self.state
            .points
            .insert(label.to_vec(), Point { tag: tag.to_vec(), open, announced, awaited });
        Ok(())
    }

    pub(super) fn achieve_point(&mut self, from: u64, label: &[u8]) -> Result<(), Exception> {
        let point: Option<&mut Point> = self.state.points.get_mut(label);
        let Some(point) = point.filter(|point| point.announced.contains(&from)) else {
            let reason = format!("{} is not announced to this federate", quoted(label));
            return Err(ExceptionKind::SynchronizationPointLabelWasNotAnnounced.because(reason));
        };
        point.awaited.remove(&from);
        self.close_achieved_points();
        Ok(())
    }

    pub(super) fn announce_open_points(&mut self, newcomer: u64) {
        let Some(member) = self.state.members.get_mut(&newcomer) else { return };
        for (label, point) in self.state.points.iter_mut().filter(|(_, point)| point.open) {
            point.announced.insert(newcomer);
            point.awaited.insert(newcomer);
            let arguments: [Value; 2] = [Value::text(&**label), Value::text(&*point.tag)];
            member.tell(Callback::AnnounceSynchronizationPoint, arguments);
        }
    }

    pub(super) fn leave_points(&mut self, federate: u64) {
        for point in self.state.points.values_mut() {
            point.announced.remove(&federate);
            point.awaited.remove(&federate);
        }
        self.close_achieved_points();
    }

    fn close_achieved_points(&mut self) {
        self.state.points.retain(|label, point| {
            if point.awaited.is_empty() {
                let members = self.state.members.iter_mut();
                for (_, member) in members.filter(|(handle, _)| point.announced.contains(handle)) {
                    member.tell(Callback::FederationSynchronized, [Value::text(&**label)]);
                }
            }
            !point.awaited.is_empty()
        });
    }
}
