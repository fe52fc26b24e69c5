//! Joining, resigning, crashing and synchronization points.

use paceline_hla::Service::*;
use paceline_hla::{ExceptionKind as Error, Service, Value};
use paceline_rti::ClientId;
use paceline_rti::protocol::{Call, Request};

use crate::world::*;

fn label() -> Value {
    Value::text("go")
}

#[test]
fn a_point_waits_for_late_joiners_and_not_for_those_who_left() {
    let mut world = World::new(2);
    world.ok(0, RegisterFederationSynchronizationPoint, [label(), Value::text("tag")]);
    world.ok(0, SynchronizationPointAchieved, [label()]);
    let late = world.join("late").unwrap();
    assert_eq!(world.tick(late), ["announceSynchronizationPoint go tag"]);
    world.ok(1, ResignFederationExecution, [number(4)]);
    assert_eq!(
        world.tick(0),
        ["synchronizationPointRegistrationSucceeded go", "announceSynchronizationPoint go tag"]
    );
    world.ok(late, SynchronizationPointAchieved, [label()]);
    assert_eq!(world.tick(0), ["federationSynchronized go"]);
}

#[test]
fn a_point_for_some_federates_leaves_the_others_out() {
    let mut world = World::new(2);
    world.ok(0, RegisterFederationSynchronizationPointFor, [label(), Value::Nothing, set(&[2])]);
    world.ok(0, RegisterFederationSynchronizationPoint, [label(), Value::Nothing]);
    assert_eq!(
        world.fails(0, SynchronizationPointAchieved, [label()]),
        Error::SynchronizationPointLabelWasNotAnnounced
    );
    world.ok(1, SynchronizationPointAchieved, [label()]);
    assert_eq!(world.tick(0)[1..], ["synchronizationPointRegistrationFailed go"]);
    assert_eq!(world.tick(1), ["announceSynchronizationPoint go", "federationSynchronized go"]);
}

#[test]
fn a_crashed_federate_loses_its_objects_and_holds_nobody_back() {
    let mut world = World::timed(&[1.0, 1.0]);
    world.launch(0, 1);
    world.ok(1, TimeAdvanceRequest, [at(9.0)]);
    world.crash(0);
    assert_eq!(
        world.tick(1),
        ["turnInteractionsOff 2", "removeObjectInstance 1", "timeAdvanceGrant @9"]
    );
}

#[test]
fn an_execution_is_destroyed_only_when_empty() {
    let mut world = World::new(2);
    world.launch(0, 1);
    let sea = || [Value::text("Sea")];
    assert_eq!(
        world.fails(0, ResignFederationExecution, [number(4)]),
        Error::FederateOwnsAttributes
    );
    assert_eq!(world.fails(0, ResignFederationExecution, [number(9)]), Error::InvalidResignAction);
    world.ok(0, ResignFederationExecution, [number(1)]);
    assert_eq!(world.tick(1), NOTHING);
    assert_eq!(world.fails(0, DestroyFederationExecution, sea()), Error::FederatesCurrentlyJoined);
    world.crash(1);
    world.ok(0, DestroyFederationExecution, sea());
    assert_eq!(world.join("late"), Err(Error::FederationExecutionDoesNotExist));
}

#[test]
fn no_arguments_can_bring_the_server_down() {
    let kinds =
        [number(1), number(SHIP), number(u64::MAX), at(1.0), set(&[0]), values(&[9]), label()];
    for service in Service::ALL {
        for (first, rest) in kinds.iter().flat_map(|first| kinds.iter().map(move |it| (first, it)))
        {
            let mut world = World::new(2);
            world.launch(0, 1);
            let arguments = vec![first.clone(), rest.clone(), number(1), label()];
            let call = Call { service: *service, arguments };
            world.server.handle(ClientId(0), &Request::Ask(call));
        }
    }
}
