//! The rules of time management, one at a time.

use paceline_hla::Service::*;
use paceline_hla::{ExceptionKind as Error, Value};

use crate::world::*;

#[test]
fn an_advance_waits_for_the_slowest_regulating_federate() {
    let mut world = World::timed(&[1.0, 1.0]);
    world.ok(0, TimeAdvanceRequest, [at(1.0)]);
    assert_eq!(world.tick(0), NOTHING);
    world.signal(1, 1.0).unwrap();
    world.ok(1, TimeAdvanceRequest, [at(0.5)]);
    assert_eq!(world.tick(0), ["receiveInteraction 2 [1] @1", "timeAdvanceGrant @1"]);
}

#[test]
fn a_message_can_be_answered_at_the_same_time_with_zero_lookahead() {
    let mut world = World::timed(&[0.0, 0.0]);
    world.signal(0, 4.0).unwrap();
    (0..2).for_each(|who| _ = world.ok(who, NextEventRequestAvailable, [at(9.0)]));
    assert_eq!(world.tick(1), ["receiveInteraction 2 [1] @4", "timeAdvanceGrant @4"]);
    world.signal(1, 4.0).unwrap();
    assert_eq!(world.tick(0), ["receiveInteraction 2 [1] @4", "timeAdvanceGrant @4"]);
}

#[test]
fn a_plain_request_with_zero_lookahead_closes_its_time() {
    let mut world = World::timed(&[0.0, 0.0]);
    (0..2).for_each(|who| _ = world.ok(who, NextEventRequest, [at(4.0)]));
    assert_eq!(world.tick(0), ["timeAdvanceGrant @4"]);
    assert_eq!(world.signal(0, 4.0).unwrap_err().kind, Error::InvalidFederationTime);
}

#[test]
fn a_flush_delivers_everything_and_grants_only_what_is_safe() {
    let mut world = World::timed(&[1.0, 3.0]);
    world.ok(0, FlushQueueRequest, [at(2.0)]);
    assert_eq!(world.tick(0), ["timeAdvanceGrant @2"]);
    world.signal(1, 50.0).unwrap();
    world.signal(1, 6.0).unwrap();
    world.ok(0, FlushQueueRequest, [at(20.0)]);
    assert_eq!(
        world.tick(0),
        ["receiveInteraction 2 [1] @6", "receiveInteraction 2 [1] @50", "timeAdvanceGrant @3"]
    );
    assert_eq!(world.ok(1, QueryLbts, [Value::Nothing]), at(4.0));
    world.signal(1, 7.0).unwrap();
    world.ok(1, TimeAdvanceRequest, [at(30.0)]);
    world.ok(0, FlushQueueRequest, [at(20.0)]);
    assert_eq!(world.tick(0), ["receiveInteraction 2 [1] @7", "timeAdvanceGrant @7"]);
}

#[test]
fn simultaneous_messages_come_in_the_order_of_their_senders() {
    let mut world = World::timed(&[1.0; 3]);
    world.ok(2, SendInteractionAt, [number(SIGNAL), values(&[]), at(1.0), Value::text("c")]);
    world.ok(1, SendInteractionAt, [number(SIGNAL), values(&[]), at(1.0), Value::text("b")]);
    (0..3).for_each(|who| _ = world.ok(who, TimeAdvanceRequest, [at(1.0)]));
    assert_eq!(
        world.tick(0)[..2],
        ["receiveInteraction 2 [] @1 b", "receiveInteraction 2 [] @1 c"]
    );
}

#[test]
fn a_late_regulator_starts_where_it_cannot_reach_the_past() {
    let mut world = World::timed(&[1.0]);
    world.ok(0, TimeAdvanceRequest, [at(10.0)]);
    for (lookahead, start) in [(2.0, 10.0), (0.0, 10f64.next_up()), (11.0, 0.0)] {
        let late = world.join("late").unwrap();
        world.ok(late, EnableTimeRegulation, [at(0.0), at(lookahead)]);
        assert_eq!(world.tick(late), [format!("timeRegulationEnabled @{start}")]);
    }
}

#[test]
fn a_federate_that_is_ahead_becomes_constrained_when_the_others_catch_up() {
    let mut world = World::timed(&[1.0]);
    let ahead = world.join("ahead").unwrap();
    world.ok(ahead, TimeAdvanceRequest, [at(5.0)]);
    world.tick(ahead);
    world.ok(ahead, EnableTimeConstrained, []);
    assert_eq!(world.tick(ahead), NOTHING);
    assert_eq!(
        world.fails(ahead, NextEventRequest, [at(6.0)]),
        Error::EnableTimeConstrainedPending
    );
    world.ok(0, TimeAdvanceRequest, [at(4.0)]);
    assert_eq!(world.tick(ahead), ["timeConstrainedEnabled @5"]);
}

#[test]
fn a_smaller_lookahead_takes_effect_as_time_advances() {
    let mut world = World::timed(&[5.0]);
    world.ok(0, ModifyLookahead, [at(1.0)]);
    for (time, lookahead) in [(0.0, 5.0), (3.0, 2.0), (9.0, 1.0)] {
        world.ok(0, TimeAdvanceRequest, [at(time)]);
        world.tick(0);
        assert_eq!(world.ok(0, QueryLookahead, [Value::Nothing]), at(lookahead));
        assert!(world.signal(0, time + lookahead - 0.5).is_err());
    }
}

#[test]
fn receive_order_messages_wait_for_an_advance_unless_delivery_is_asynchronous() {
    let mut world = World::timed(&[1.0, 1.0]);
    world.ok(0, SendInteraction, [number(SIGNAL), values(&[1]), Value::Nothing]);
    assert_eq!(world.tick(1), NOTHING);
    world.ok(1, EnableAsynchronousDelivery, []);
    assert_eq!(world.tick(1), ["receiveInteraction 2 [1]"]);
}

#[test]
fn leaving_constraint_delivers_the_queue_without_timestamps() {
    let mut world = World::timed(&[1.0, 1.0]);
    world.signal(0, 8.0).unwrap();
    assert_eq!(world.ok(1, QueryMinNextEventTime, [Value::Nothing]), at(1.0));
    world.ok(1, DisableTimeConstrained, []);
    assert_eq!(world.tick(1), ["receiveInteraction 2 [1]"]);
}

#[test]
fn a_grant_counts_only_once_it_is_delivered() {
    let mut world = World::timed(&[1.0]);
    world.ok(0, TimeAdvanceRequest, [at(2.0)]);
    assert_eq!(world.ok(0, QueryFederateTime, [Value::Nothing]), at(0.0));
    assert_eq!(world.fails(0, TimeAdvanceRequest, [at(3.0)]), Error::TimeAdvanceAlreadyInProgress);
    world.tick(0);
    assert_eq!(world.fails(0, TimeAdvanceRequest, [at(1.0)]), Error::FederationTimeAlreadyPassed);
    assert_eq!(world.fails(0, ModifyLookahead, [at(-1.0)]), Error::InvalidLookahead);
}

/// Both federates send, retract and step.
fn step(world: &mut World, time: f64) {
    for who in 0..2 {
        world.signal(who, time + 2.0).unwrap();
        let regretted = world.signal(who, time + 3.0).unwrap();
        world.ok(who, Retract, [regretted]);
        world.ok(who, TimeAdvanceRequest, [at(time + 1.0)]);
    }
    world.tick_all();
}

#[test]
fn stepping_sending_and_retracting_need_no_round_trips() {
    let mut world = World::timed(&[1.0, 1.0]);
    step(&mut world, 0.0);
    world.round_trips = 0;
    (1..50).for_each(|time| step(&mut world, time.into()));
    assert_eq!(world.round_trips, 0);
}

#[test]
fn the_state_does_not_grow_in_a_long_run() {
    let mut world = World::timed(&[1.0, 1.0]);
    let mut size_after = |times: std::ops::Range<i32>| {
        for time in times.map(f64::from) {
            let ship = world.launch(0, 1);
            world.ok(0, DeleteObjectInstanceAt, [ship, at(time + 1.0), Value::Nothing]);
            step(&mut world, time);
        }
        format!("{:?}", world.server).replace(char::is_numeric, "").len()
    };
    assert_eq!(size_after(0..20), size_after(20..500));
}
