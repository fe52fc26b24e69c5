//! Declarations, objects, interactions and advisories.

use paceline_hla::Service::*;
use paceline_hla::{ExceptionKind as Error, Value};

use crate::world::*;

#[test]
fn a_subscriber_sees_an_object_as_its_own_class_with_its_own_attributes() {
    let mut world = World::new(2);
    world.ok(0, PublishObjectClass, [number(TANKER), set(&[PLACE, FLAG, LOAD])]);
    let tanker = world.ok(0, RegisterObjectInstance, [number(TANKER)]);
    world.ok(1, SubscribeObjectClassAttributes, [number(SHIP), set(&[PLACE]), number(1)]);
    world.ok(
        0,
        UpdateAttributeValues,
        [tanker.clone(), values(&[PLACE, FLAG, LOAD]), Value::Nothing],
    );
    world.ok(0, UpdateAttributeValues, [tanker, values(&[LOAD]), Value::Nothing]);
    assert_eq!(
        world.tick(1),
        ["discoverObjectInstance 1 2 HLAobject1", "reflectAttributeValues 1 [2]"]
    );
}

#[test]
fn an_interaction_arrives_as_the_nearest_subscribed_class() {
    let mut world = World::new(2);
    world.ok(0, PublishInteractionClass, [number(MAYDAY)]);
    world.ok(1, SubscribeInteractionClass, [number(SIGNAL), number(1)]);
    world.ok(0, SendInteraction, [number(MAYDAY), values(&[1, 2]), Value::text("tag")]);
    assert_eq!(world.tick(1), ["receiveInteraction 2 [1] tag"]);
    assert_eq!(world.tick(0), ["turnInteractionsOn 3"]);
}

#[test]
fn an_update_is_split_by_the_order_of_its_attributes() {
    let mut world = World::timed(&[1.0, 1.0]);
    let ship = world.launch(0, 1);
    let update = [ship.clone(), values(&[PLACE, FLAG]), at(3.0), Value::Nothing];
    world.ok(0, UpdateAttributeValuesAt, update.clone());
    world.ok(0, ChangeAttributeOrderType, [ship, set(&[FLAG]), number(2)]);
    world.ok(0, UpdateAttributeValuesAt, update);
    world.ok(1, FlushQueueRequest, [at(0.0)]);
    let reflected =
        ["[3]", "[2] @3", "[2, 3] @3"].map(|it| format!("reflectAttributeValues 1 {it}"));
    assert_eq!(world.tick(1)[..3], reflected);
}

#[test]
fn a_removal_does_not_overtake_the_updates_before_it() {
    let mut world = World::timed(&[1.0, 1.0]);
    let ship = world.launch(0, 1);
    world.ok(0, UpdateAttributeValuesAt, [ship, values(&[PLACE]), at(3.0), Value::Nothing]);
    world.ok(0, ResignFederationExecution, [number(3)]);
    assert_eq!(world.tick(1), ["turnInteractionsOff 2"]);
    world.ok(1, TimeAdvanceRequest, [at(5.0)]);
    assert_eq!(
        world.tick(1),
        ["reflectAttributeValues 1 [2] @3", "removeObjectInstance 1", "timeAdvanceGrant @5"]
    );
}

#[test]
fn an_object_stays_known_until_its_removal_is_delivered() {
    let mut world = World::new(2);
    let ship = world.launch(0, 1);
    world.ok(0, DeleteObjectInstance, [ship.clone(), Value::Nothing]);
    assert_eq!(world.ok(1, GetObjectInstanceName, [ship.clone()]), Value::text("Ada"));
    world.ok(1, RequestObjectAttributeValueUpdate, [ship.clone(), set(&[PLACE])]);
    world.tick(1);
    assert_eq!(world.fails(1, GetObjectInstanceName, [ship]), Error::ObjectNotKnown);
}

#[test]
fn a_message_that_is_no_longer_wanted_does_not_end_an_advance() {
    let mut world = World::timed(&[9.0, 9.0]);
    world.signal(0, 10.0).unwrap();
    world.ok(1, UnsubscribeInteractionClass, [number(SIGNAL)]);
    (0..2).for_each(|who| _ = world.ok(who, NextEventRequest, [at(20.0)]));
    assert_eq!(world.tick(1), ["timeAdvanceGrant @20"]);
}

#[test]
fn a_call_that_worked_before_fails_when_it_has_become_wrong() {
    let mut world = World::new(2);
    let ship = world.launch(0, 1);
    let update = [ship.clone(), values(&[PLACE]), Value::Nothing];
    world.ok(0, UpdateAttributeValues, update.clone());
    assert_eq!(world.fails(1, UpdateAttributeValues, update.clone()), Error::AttributeNotOwned);
    world.ok(0, UnpublishObjectClass, [number(SHIP)]);
    assert_eq!(world.fails(0, UpdateAttributeValues, update.clone()), Error::AttributeNotOwned);
    world.ok(0, PublishObjectClass, [number(SHIP), set(&[PLACE])]);
    world.ok(0, UpdateAttributeValues, update.clone());
    world.ok(0, DeleteObjectInstance, [ship, Value::Nothing]);
    assert_eq!(world.fails(0, UpdateAttributeValues, update), Error::ObjectNotKnown);
}

#[test]
fn mistakes_throw_the_standard_exceptions() {
    let mut world = World::new(2);
    let ship = world.launch(0, 1);
    let ada = Value::text("Ada");
    let none = Value::Nothing;
    for (who, service, arguments, error) in [
        (0, RegisterObjectInstanceNamed, vec![number(SHIP), ada], Error::ObjectAlreadyRegistered),
        (0, RegisterObjectInstance, vec![number(99)], Error::ObjectClassNotDefined),
        (1, RegisterObjectInstance, vec![number(SHIP)], Error::ObjectClassNotPublished),
        (0, PublishObjectClass, vec![number(SHIP), set(&[LOAD])], Error::AttributeNotDefined),
        (0, UnsubscribeObjectClass, vec![number(SHIP)], Error::ObjectClassNotSubscribed),
        (1, DeleteObjectInstance, vec![ship.clone(), none.clone()], Error::DeletePrivilegeNotHeld),
        (0, LocalDeleteObjectInstance, vec![ship], Error::FederateOwnsAttributes),
        (
            0,
            SendInteraction,
            vec![number(SIGNAL), values(&[]), none],
            Error::InteractionClassNotPublished,
        ),
    ] {
        assert_eq!(world.fails(who, service, arguments), error);
    }
}

#[test]
fn advisories_follow_active_subscriptions() {
    let mut world = World::new(2);
    world.ok(0, EnableAttributeRelevanceAdvisorySwitch, []);
    world.ok(1, EnableAttributeScopeAdvisorySwitch, []);
    world.ok(0, PublishObjectClass, [number(SHIP), set(&[PLACE, FLAG])]);
    world.ok(0, RegisterObjectInstance, [number(SHIP)]);
    world.ok(1, SubscribeObjectClassAttributes, [number(SHIP), set(&[PLACE]), number(0)]);
    assert_eq!(world.tick(0), NOTHING);
    assert_eq!(world.tick(1)[1..], ["attributesInScope 1 [2]"]);
    world.ok(1, SubscribeObjectClassAttributes, [number(SHIP), set(&[PLACE]), number(1)]);
    assert_eq!(
        world.tick(0),
        ["startRegistrationForObjectClass 2", "turnUpdatesOnForObjectInstance 1 [2]"]
    );
    world.crash(1);
    assert_eq!(
        world.tick(0),
        ["stopRegistrationForObjectClass 2", "turnUpdatesOffForObjectInstance 1 [2]"]
    );
}

#[test]
fn the_owner_is_asked_for_values_and_named_to_those_who_ask() {
    let mut world = World::new(2);
    let ship = world.launch(0, 1);
    world.ok(1, RequestClassAttributeValueUpdate, [number(SHIP), set(&[FLAG])]);
    assert_eq!(world.tick(0), ["provideAttributeValueUpdate 1 [3]"]);
    world.ok(1, QueryAttributeOwnership, [ship, number(FLAG)]);
    assert_eq!(world.tick(1), ["informAttributeOwnership 1 3 1"]);
}
