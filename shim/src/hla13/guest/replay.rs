//! Answers a guest's start-up calls from the journal of the original start-up.
//!
//! Calls that change anything must come in the same order with the same arguments. Empty ticks and
//! queries depend on timing, so there may be more or fewer of them.

use std::collections::HashMap;

use paceline_hla::{Outcome, RegionId, RegionMethod, Role, Service, Value};
use paceline_link::calls::{Call, Entry, ToGuest};

/// How a repeated start-up departs from the original.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
pub enum Divergence {
    #[error("its start-up calls {0} for a bound that it did not set")]
    UnsetBound(&'static str),
    #[error("{DIFFERS} {0} where the first gave it other arguments")]
    Arguments(&'static str),
    #[error("{DIFFERS} {0} where the first called {1}")]
    OtherCall(&'static str, &'static str),
    #[error("{DIFFERS} {0} where the first did not")]
    ExtraCall(&'static str),
}

const DIFFERS: &str = "its start-up is not repeatable: a second run calls";

pub struct Replay {
    journal: Vec<Entry>,
    cursor: usize,
    /// The answer to a call that is not at the cursor.
    aside: Option<Outcome>,
    /// Calls on regions do not pass the shim at home, so their bounds are kept here.
    bounds: HashMap<(RegionId, RegionMethod, u64, u64), u64>,
}

impl Replay {
    pub fn new(journal: Vec<Entry>) -> Self {
        Self { journal, cursor: 0, aside: None, bounds: HashMap::new() }
    }

    pub fn begin(&mut self, call: &Call) -> Result<(), Divergence> {
        let (service, arguments): (Service, &[Value]) = match call {
            Call::Service(service, arguments) => (*service, arguments),
            Call::Region(id, method, arguments) => {
                let unknown = || Divergence::UnsetBound(method.row().name);
                self.aside =
                    Some(Ok(self.on_region(*id, *method, arguments).ok_or_else(unknown)?));
                return Ok(());
            }
        };
        let role: Role = service.row().role;
        let same = |entry: &Entry| match entry {
            Entry::Call(recorded, given) => {
                *recorded == service && (role == Role::Tick || given == arguments)
            }
            _ => false,
        };
        let end: usize = self.past_queries();
        if let Some(at) = (self.cursor..=end).find(|at| self.journal.get(*at).is_some_and(same)) {
            self.cursor = at + 1;
            return Ok(());
        }
        let earlier = || {
            self.journal[..self.cursor].iter().rposition(same).and_then(|at| self.outcome_after(at))
        };
        self.aside = match role {
            Role::Tick => Some(Ok(Value::Number(0))),
            Role::Query => earlier(),
            // It is giving up, and its own last words will say why better than we could.
            _ if service == Service::Destruct => Some(Ok(Value::Nothing)),
            _ => None,
        };
        self.aside.as_ref().map(drop).ok_or_else(|| self.difference(service.row().name, end))
    }

    /// The guest has reached its first wait for a grant, as the original did at the journal's end.
    pub fn finish(&self) -> Result<(), Divergence> {
        match self.past_queries() {
            end if end == self.journal.len() => Ok(()),
            end => Err(self.difference("tick", end)),
        }
    }

    pub fn next(&mut self) -> Option<ToGuest> {
        if let Some(outcome) = self.aside.take() {
            return Some(ToGuest::Return(outcome));
        }
        self.cursor = self.past_queries() + 1;
        match self.journal.get(self.cursor - 1)?.clone() {
            Entry::Callback(callback, arguments) => Some(ToGuest::Callback(callback, arguments)),
            Entry::Return(outcome) => Some(ToGuest::Return(outcome)),
            Entry::Call(..) => None,
        }
    }

    /// The first entry from the cursor on that is not part of a query.
    fn past_queries(&self) -> usize {
        let is_query = |entry: &Entry| matches!(entry, Entry::Call(service, _) if service.row().role == Role::Query);
        self.cursor
            + 2 * self.journal[self.cursor..]
                .chunks_exact(2)
                .take_while(|pair| is_query(&pair[0]))
                .count()
    }

    fn outcome_after(&self, at: usize) -> Option<Outcome> {
        match self.journal.get(at + 1)? {
            Entry::Return(outcome) => Some(outcome.clone()),
            _ => None,
        }
    }

    fn difference(&self, called: &'static str, at: usize) -> Divergence {
        match self.journal.get(at) {
            Some(Entry::Call(service, _)) if service.row().name == called => {
                Divergence::Arguments(called)
            }
            Some(Entry::Call(service, _)) => Divergence::OtherCall(called, service.row().name),
            _ => Divergence::ExtraCall(called),
        }
    }

    fn on_region(
        &mut self,
        id: RegionId,
        method: RegionMethod,
        arguments: &[Value],
    ) -> Option<Value> {
        let created = |param: usize| {
            self.journal[..self.cursor].windows(2).rev().find_map(|pair| match pair {
                [
                    Entry::Call(Service::CreateRegion, given),
                    Entry::Return(Ok(Value::Region(made))),
                ] if *made == id => given.get(param).cloned(),
                _ => None,
            })
        };
        match (method, arguments) {
            (RegionMethod::Space, _) => created(0),
            (RegionMethod::Extents, _) => created(1),
            (_, [Value::Number(extent), Value::Number(dimension)]) => {
                self.bounds.get(&(id, method, *extent, *dimension)).copied().map(Value::Number)
            }
            (_, [Value::Number(extent), Value::Number(dimension), Value::Number(bound)]) => {
                let getter: RegionMethod = if method == RegionMethod::SetLowerBound {
                    RegionMethod::LowerBound
                } else {
                    RegionMethod::UpperBound
                };
                self.bounds.insert((id, getter, *extent, *dimension), *bound);
                Some(Value::Nothing)
            }
            _ => None,
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use paceline_hla::Callback;

    fn replay() -> Replay {
        Replay::new(vec![
            Entry::Call(Service::GetObjectClassHandle, vec![Value::text("Car")]),
            Entry::Return(Ok(Value::Number(7))),
            Entry::Call(Service::Tick, vec![]),
            Entry::Callback(Callback::FederationSynchronized, vec![Value::text("go")]),
            Entry::Return(Ok(Value::Number(0))),
            Entry::Call(Service::PublishInteractionClass, vec![Value::Number(1)]),
            Entry::Return(Ok(Value::Nothing)),
        ])
    }

    /// The number of callbacks that a call brought, and its result.
    fn call(
        replay: &mut Replay,
        service: Service,
        arguments: &[Value],
    ) -> Result<(usize, Value), Divergence> {
        replay.begin(&Call::Service(service, arguments.to_vec()))?;
        for callbacks in 0.. {
            if let ToGuest::Return(outcome) = replay.next().unwrap() {
                return Ok((callbacks, outcome.unwrap()));
            }
        }
        unreachable!()
    }

    #[test]
    fn ticks_and_queries_may_be_repeated() {
        let replay = &mut replay();
        for callbacks in [1, 0, 0] {
            assert_eq!(
                call(replay, Service::GetObjectClassHandle, &[Value::text("Car")]),
                Ok((0, Value::Number(7)))
            );
            assert_eq!(call(replay, Service::Tick, &[]), Ok((callbacks, Value::Number(0))));
        }
        assert!(
            replay
                .finish()
                .unwrap_err()
                .to_string()
                .contains("the first called publishInteractionClass")
        );
        call(replay, Service::PublishInteractionClass, &[Value::Number(1)]).unwrap();
        assert_eq!(replay.finish(), Ok(()));
    }

    #[test]
    fn a_change_with_other_arguments_is_refused() {
        let replay = &mut replay();
        call(replay, Service::Tick, &[]).unwrap();
        let error =
            call(replay, Service::PublishInteractionClass, &[Value::Number(2)]).unwrap_err();
        assert!(
            error
                .to_string()
                .contains("publishInteractionClass where the first gave it other arguments"),
            "{error}"
        );
    }
}
