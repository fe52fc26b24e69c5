//! Saving and restoring.

use paceline_hla::Service::*;
use paceline_hla::{ExceptionKind as Error, Service, Value};

use crate::world::*;

fn label() -> Value {
    Value::text("noon")
}

/// These federates tick and answer.
fn answer(world: &mut World, federates: &[usize], service: Service) {
    for who in federates {
        world.tick(*who);
        world.ok(*who, service, []);
    }
}

fn save(world: &mut World) {
    world.ok(0, RequestFederationSave, [label()]);
    answer(world, &[0, 1], FederateSaveComplete);
    world.tick_all();
}

#[test]
fn a_restore_brings_back_times_objects_queues_and_retraction_handles() {
    let mut world = World::timed(&[1.0, 1.0]);
    let ship = world.launch(0, 1);
    let [_, regretted] = [5.0, 6.0].map(|time| world.signal(0, time).unwrap());
    save(&mut world);
    world.ok(0, DeleteObjectInstance, [ship.clone(), Value::Nothing]);
    (0..2).for_each(|who| _ = world.ok(who, TimeAdvanceRequest, [at(9.0)]));
    world.tick_all();

    world.ok(0, RequestFederationRestore, [label()]);
    answer(&mut world, &[0, 1], FederateRestoreComplete);
    world.tick_all();
    assert_eq!(world.ok(1, QueryFederateTime, [Value::Nothing]), at(0.0));
    assert_eq!(world.ok(1, GetObjectInstanceHandle, [Value::text("Ada")]), ship);
    world.ok(0, Retract, [regretted]);
    (0..2).for_each(|who| _ = world.ok(who, TimeAdvanceRequest, [at(9.0)]));
    assert_eq!(world.tick(1), ["receiveInteraction 2 [1] @5", "timeAdvanceGrant @9"]);
}

#[test]
fn calls_made_before_hearing_of_a_save_are_part_of_it() {
    let mut world = World::timed(&[1.0, 1.0]);
    world.ok(1, TimeAdvanceRequest, [at(2.0)]);
    world.ok(1, RequestFederationSave, [label()]);
    answer(&mut world, &[1], FederateSaveComplete);
    assert_eq!(world.signal(1, 9.0).unwrap_err().kind, Error::SaveInProgress);
    assert_eq!(world.join("late"), Err(Error::SaveInProgress));
    assert_eq!(world.fails(0, FederateSaveBegun, []), Error::SaveNotInitiated);
    world.signal(0, 2.0).unwrap();
    world.ok(0, TimeAdvanceRequest, [at(2.0)]);
    assert_eq!(world.tick(1), NOTHING);
    answer(&mut world, &[0], FederateSaveComplete);
    let afterwards = ["receiveInteraction 2 [1] @2", "timeAdvanceGrant @2"];
    assert_eq!(world.tick(1)[1..], afterwards);

    world.ok(1, RequestFederationRestore, [label()]);
    answer(&mut world, &[0, 1], FederateRestoreComplete);
    assert_eq!(world.tick(1)[1..], afterwards);
}

#[test]
fn a_new_federate_takes_over_the_saved_one_of_its_name() {
    let mut world = World::timed(&[1.0, 1.0]);
    let ship = world.launch(1, 0);
    save(&mut world);
    world.crash(1);
    let stranger = world.join("stranger").unwrap();
    world.ok(stranger, RequestFederationRestore, [label()]);
    assert!(world.tick(stranger)[0].ends_with("the save needs a federate named \"federate 1\""));
    world.crash(stranger);

    let heir = world.join("federate 1").unwrap();
    world.ok(0, RequestFederationRestore, [label()]);
    assert_eq!(world.tick(heir), ["federationRestoreBegun", "initiateFederateRestore noon 2"]);
    answer(&mut world, &[0, heir], FederateRestoreComplete);
    assert_eq!(world.tick(heir), ["federationRestored"]);
    world.ok(heir, UpdateAttributeValues, [ship, values(&[PLACE]), Value::Nothing]);
}

#[test]
fn a_timed_save_comes_after_the_messages_up_to_its_time_and_before_the_grant() {
    for (request, grant) in [(TimeAdvanceRequest, 9), (NextEventRequest, 5)] {
        let mut world = World::timed(&[0.0, 0.0]);
        world.ok(0, RequestFederationSaveAt, [label(), at(5.0)]);
        world.signal(0, 5.0).unwrap();
        world.signal(0, 7.0).unwrap();
        world.ok(1, request, [at(9.0)]);
        assert_eq!(world.tick(1), NOTHING);
        world.ok(0, request, [at(9.0)]);
        assert_eq!(world.tick(1), ["receiveInteraction 2 [1] @5", "initiateFederateSave noon"]);
        answer(&mut world, &[0, 1], FederateSaveComplete);
        assert_eq!(world.tick(1).pop(), Some(format!("timeAdvanceGrant @{grant}")));
        let late = [label(), at(1.0)];
        assert_eq!(
            world.fails(1, RequestFederationSaveAt, late),
            Error::FederationTimeAlreadyPassed
        );
    }
}

#[test]
fn a_timed_save_stops_federates_that_flush() {
    let mut world = World::timed(&[4.0, 4.0]);
    world.ok(0, RequestFederationSaveAt, [label(), at(5.0)]);
    world.ok(0, FlushQueueRequest, [at(99.0)]);
    assert_eq!(world.tick(0), ["timeAdvanceGrant @4"]);
    world.ok(1, FlushQueueRequest, [at(99.0)]);
    world.ok(0, FlushQueueRequest, [at(99.0)]);
    assert_eq!(world.tick(1), ["initiateFederateSave noon"]);
}

#[test]
fn a_save_fails_if_a_federate_declines_or_crashes() {
    for crashes in [false, true] {
        let mut world = World::new(2);
        world.ok(0, RequestFederationSave, [label()]);
        answer(&mut world, &[0], FederateSaveComplete);
        if crashes {
            world.crash(1)
        } else {
            answer(&mut world, &[1], FederateSaveNotComplete)
        }
        assert_eq!(world.tick(0), ["federationNotSaved"]);
        world.ok(0, RequestFederationRestore, [label()]);
        assert!(world.tick(0)[0].starts_with("requestFederationRestoreFailed noon no save"));
    }
}

#[test]
fn a_failed_restore_changes_nothing() {
    let mut world = World::timed(&[9.0, 9.0]);
    save(&mut world);
    world.ok(0, TimeAdvanceRequest, [at(3.0)]);
    world.ok(0, RequestFederationRestore, [label()]);
    answer(&mut world, &[0], FederateRestoreComplete);
    answer(&mut world, &[1], FederateRestoreNotComplete);
    assert_eq!(world.tick(1), ["federationNotRestored"]);
    assert_eq!(world.ok(1, QueryLbts, [Value::Nothing]), at(12.0));
}
