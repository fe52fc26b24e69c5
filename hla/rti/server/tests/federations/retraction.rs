//! Taking timestamped messages back.

use paceline_hla::Service::*;
use paceline_hla::{ExceptionKind as Error, Value};

use crate::world::*;

#[test]
fn a_message_retracted_before_delivery_vanishes() {
    let mut world = World::timed(&[1.0, 1.0]);
    let message = world.signal(0, 5.0).unwrap();
    world.ok(0, Retract, [message]);
    (0..2).for_each(|who| _ = world.ok(who, NextEventRequest, [at(9.0)]));
    assert_eq!(world.tick(1), ["timeAdvanceGrant @9"]);
}

#[test]
fn a_delivered_message_is_retracted_at_the_next_request_and_limits_its_grant() {
    let mut world = World::timed(&[1.0, 1.0]);
    let message = world.signal(0, 5.0).unwrap();
    world.ok(1, FlushQueueRequest, [at(9.0)]);
    world.tick(1);
    world.ok(0, Retract, [message]);
    world.ok(0, TimeAdvanceRequest, [at(20.0)]);
    assert_eq!(world.tick(1), NOTHING);
    world.ok(1, FlushQueueRequest, [at(9.0)]);
    assert_eq!(world.tick(1), ["requestRetraction", "timeAdvanceGrant @5"]);
}

#[test]
fn only_the_sender_can_retract_and_only_once_and_in_time() {
    let mut world = World::timed(&[1.0, 10.0]);
    let [passed, last] = [4.5, 5.0].map(|time| world.signal(0, time).unwrap());
    world.ok(0, TimeAdvanceRequest, [at(4.0)]);
    world.tick(0);
    assert_eq!(world.fails(0, Retract, [passed]), Error::InvalidRetractionHandle);
    assert_eq!(world.fails(1, Retract, [last.clone()]), Error::InvalidRetractionHandle);
    world.ok(0, Retract, [last.clone()]);
    assert_eq!(world.fails(0, Retract, [last]), Error::InvalidRetractionHandle);
}

#[test]
fn retracting_a_deletion_brings_the_object_back() {
    let mut world = World::timed(&[1.0, 1.0]);
    let ship = world.launch(0, 1);
    let deletion = world.ok(0, DeleteObjectInstanceAt, [ship.clone(), at(5.0), Value::Nothing]);
    world.ok(1, FlushQueueRequest, [at(0.0)]);
    assert_eq!(world.tick(1), ["removeObjectInstance 1 @5", "timeAdvanceGrant @0"]);
    world.ok(0, Retract, [deletion]);
    world.ok(0, UpdateAttributeValuesAt, [ship, values(&[PLACE]), at(6.0), Value::Nothing]);
    world.ok(1, FlushQueueRequest, [at(0.0)]);
    assert_eq!(world.tick(1)[..2], ["requestRetraction", "reflectAttributeValues 1 [2] @6"]);
}
