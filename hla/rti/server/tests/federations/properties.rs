//! Random federations keep the promises of time management, however calls and ticks interleave.

use std::collections::HashMap;

use paceline_hla::{Callback, ExceptionKind, Retraction, Service, Value};
use paceline_rti::Time;
use proptest::prelude::*;
use proptest::sample::select;
use proptest::test_runner::RngSeed;

use crate::world::{World, at};

const END: f64 = 10_000.0;
const LOOKAHEADS: &[f64] = &[0.0, 0.0, 0.1, 1.0, 3.0];
const REQUESTS: &[Service] = &[
    Service::TimeAdvanceRequest,
    Service::TimeAdvanceRequestAvailable,
    Service::NextEventRequest,
    Service::NextEventRequestAvailable,
    Service::FlushQueueRequest,
];

#[derive(Clone, Debug)]
enum Action {
    /// This far beyond the federate's time and lookahead.
    Send(f64),
    Retract(usize),
    Request(Service, f64),
    Lookahead(f64),
    Tick(usize),
}

/// What a federate can tell from its own calls and callbacks.
#[derive(Default)]
struct Witness {
    time: f64,
    /// Its last grant ruled out further messages at that very time.
    closed: bool,
    lookahead: f64,
    request: Option<(Service, f64)>,
    /// The timestamps delivered or retracted during the request.
    seen: Vec<f64>,
    sent: Vec<Retraction>,
    /// Messages sent to it that have been neither delivered nor retracted.
    owed: HashMap<Retraction, f64>,
    /// Messages delivered and not taken back.
    held: HashMap<Retraction, f64>,
}

struct Run {
    world: World,
    witnesses: Vec<Witness>,
    retracted: Vec<Retraction>,
}

fn time(value: &Value) -> f64 {
    Time::of(value).unwrap().number()
}

impl Run {
    fn new(lookaheads: &[f64]) -> Self {
        let witness = |lookahead: &f64| Witness { lookahead: *lookahead, ..Witness::default() };
        let witnesses = lookaheads.iter().map(witness).collect();
        Self { world: World::timed(lookaheads), witnesses, retracted: Vec::new() }
    }

    fn act(&mut self, who: usize, action: &Action) {
        let me = &mut self.witnesses[who];
        match *action {
            Action::Send(delay) => {
                let timestamp = me.request.map_or(me.time, |it| it.1) + me.lookahead + delay;
                self.send(who, timestamp);
            }
            Action::Retract(age) if age < me.sent.len() => {
                let handle = me.sent.remove(me.sent.len() - 1 - age);
                match self.world.call(who, Service::Retract, [Value::Retraction(handle)]) {
                    Ok(_) => {
                        self.retracted.push(handle);
                        for witness in &mut self.witnesses {
                            witness.owed.remove(&handle);
                        }
                    }
                    Err(error) => assert_eq!(error.kind, ExceptionKind::InvalidRetractionHandle),
                }
            }
            Action::Request(service, step) if me.request.is_none() => {
                me.request = Some((service, me.time + step));
                self.world.ok(who, service, [at(me.time + step)]);
            }
            Action::Lookahead(lookahead) => {
                me.lookahead = lookahead;
                self.world.ok(who, Service::ModifyLookahead, [at(lookahead)]);
            }
            Action::Tick(count) => (0..count).for_each(|_| _ = self.tick(who)),
            Action::Retract(_) | Action::Request(..) => {}
        }
    }

    fn send(&mut self, who: usize, timestamp: f64) {
        match self.world.signal(who, timestamp) {
            Ok(Value::Retraction(handle)) => {
                self.witnesses[who].sent.push(handle);
                for (_, other) in self.witnesses.iter_mut().enumerate().filter(|it| it.0 != who) {
                    other.assert_not_past(timestamp);
                    other.owed.insert(handle, timestamp);
                }
            }
            other => assert_eq!(other.unwrap_err().kind, ExceptionKind::InvalidFederationTime),
        }
    }

    fn tick(&mut self, who: usize) -> bool {
        let Some((callback, arguments)) = self.world.tick_once(who) else { return false };
        let lbts = time(&self.world.ok(who, Service::QueryLbts, [Value::Nothing]));
        let me = &mut self.witnesses[who];
        let (service, asked) = me.request.expect("nothing is delivered between advances");
        let flushing = service == Service::FlushQueueRequest;
        match (callback, &arguments[..]) {
            (Callback::ReceiveInteractionAt, [_, _, timestamp, _, Value::Retraction(handle)]) => {
                let timestamp = time(timestamp);
                me.assert_not_past(timestamp);
                assert!(me.owed.remove(handle).is_some() || self.retracted.contains(handle));
                assert!(me.seen.iter().all(|earlier| flushing || *earlier <= timestamp));
                assert!(flushing || timestamp <= asked);
                me.seen.push(timestamp);
                me.held.insert(*handle, timestamp);
            }
            (Callback::RequestRetraction, [Value::Retraction(handle)]) => {
                assert!(self.retracted.contains(handle));
                let timestamp = me.held.remove(handle).expect("only what was delivered, once");
                me.seen.extend(flushing.then_some(timestamp));
            }
            (Callback::TimeAdvanceGrant, [granted]) => {
                assert!(time(granted) <= lbts, "granted {} with LBTS {lbts}", time(granted));
                me.take_grant(service, asked, time(granted));
            }
            other => panic!("{other:?}"),
        }
        true
    }

    /// Takes every federate to the end by one kind of request each.
    fn finish(&mut self, requests: &[Service]) {
        while self.witnesses.iter().any(|it| it.time < 2.0 * END) {
            let mut moved = false;
            for (who, request) in requests.iter().enumerate().take(self.witnesses.len()) {
                let me = &self.witnesses[who];
                if me.request.is_none() && me.time < 2.0 * END {
                    // The second leg ends the messages at the very end of the first.
                    let (request, to) = match me.time < END {
                        true => (*request, END),
                        false => (Service::TimeAdvanceRequestAvailable, 2.0 * END),
                    };
                    self.witnesses[who].request = Some((request, to));
                    self.world.ok(who, request, [at(to)]);
                    moved = true;
                }
                moved |= self.tick(who);
            }
            assert!(moved, "deadlock");
        }
    }
}

impl Witness {
    fn assert_not_past(&self, timestamp: f64) {
        assert!(timestamp > self.time || timestamp == self.time && !self.closed);
    }

    fn take_grant(&mut self, service: Service, asked: f64, granted: f64) {
        use Service::*;
        let first = self.seen.drain(..).fold(asked, f64::min);
        match service {
            TimeAdvanceRequest | TimeAdvanceRequestAvailable => assert_eq!(granted, asked),
            NextEventRequest | NextEventRequestAvailable => assert_eq!(granted, first),
            _ => assert!((self.time..=first).contains(&granted)),
        }
        let closes = matches!(service, TimeAdvanceRequest | NextEventRequest);
        self.closed = closes || self.closed && granted == self.time;
        self.time = granted;
        self.request = None;
        self.owed.values().for_each(|timestamp| self.assert_not_past(*timestamp));
    }
}

fn action() -> impl Strategy<Value = Action> {
    let step = || select(&[0.0, 0.0, 0.1, 1.0, 2.0, 5.0][..]);
    prop_oneof![
        4 => step().prop_map(Action::Send),
        2 => (0..4usize).prop_map(Action::Retract),
        5 => (select(REQUESTS), step()).prop_map(|(service, step)| Action::Request(service, step)),
        1 => select(LOOKAHEADS).prop_map(Action::Lookahead),
        5 => (1..5usize).prop_map(Action::Tick),
    ]
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(13),
        failure_persistence: None,
        ..ProptestConfig::default()
    })]

    #[test]
    fn no_message_comes_late_and_no_federation_deadlocks(
        lookaheads in prop::collection::vec(select(LOOKAHEADS), 2..=4),
        actions in prop::collection::vec((0..12usize, action()), 0..300),
        last_requests in prop::collection::vec(select(&REQUESTS[..4]), 4),
    ) {
        let mut run = Run::new(&lookaheads);
        for (who, action) in &actions {
            run.act(who % lookaheads.len(), action);
        }
        run.finish(&last_requests);
        for witness in &run.witnesses {
            prop_assert!(witness.owed.is_empty());
            prop_assert!(run.retracted.iter().all(|handle| !witness.held.contains_key(handle)));
        }
    }
}
