//! The examples move, and their results do not change.

use paceline_testbed::{Account, Host, Member, Stage, Vendor};

use crate::{
    HELD, PASSIVE, hold, let_go, migrate, stage, summary, two_hosts, until, until_it_advances,
};

const MOVABLE: &[&str] = &["--migrate", "callbacks", "--summary", "summary.json"];
const VEHICLES: &str = "--steps 1500 --work 20";

fn three_hosts(stage: &Stage) -> [Host; 3] {
    let [a, b] = two_hosts(stage);
    let c = stage.host("c", &[&a, &b], PASSIVE).unwrap();
    [a, b, c]
}

/// Moves a federate out, on and back, each time by asking a host that is not involved.
fn tour(stage: &Stage, [a, b, c]: &[Host; 3], name: &str, between: impl Fn()) {
    for (count, (asked, to)) in (1..).zip([(c, "b"), (a, "c"), (b, "a")]) {
        between();
        let moved = migrate(stage, asked, name, to).unwrap();
        assert_eq!(moved["carrier"], "callbacks");
        assert!(moved["warning"].is_null(), "{moved}");
        assert!(moved["bytes"].as_u64().unwrap() > 0 && moved["pause_ms"].as_f64().unwrap() > 0.0);
        let federate = until(asked, name, |_| true);
        assert_eq!((&*federate.host, &*federate.home, federate.migrations), (to, "a", count));
    }
    between();
}

fn vehicles_tour(vendor: Vendor) {
    if !vendor.is_installed() {
        return;
    }
    let stage = stage();
    let examples = crate::examples(&stage, vendor, "vehicles");
    let hosts = three_hosts(&stage);
    let held = format!("{HELD} --wait block");
    let members: [Member; 3] =
        [(Some((&hosts[0], MOVABLE)), ""), (None, &held), (None, "--wait block")];
    hold(&stage);
    let mut federates = examples.start(VEHICLES, &members).unwrap();
    tour(&stage, &hosts, "vehicles-0", || drop(until_it_advances(&hosts[0], "vehicles-0")));
    let_go(&stage);

    let output = federates.remove(0).finish().unwrap().success().unwrap();
    assert_eq!(output.matches("vehicles-0 joined").count(), 1, "{output}");
    let accounts =
        [vec![Account::parse(&output).unwrap()], Account::of_all(federates).unwrap()].concat();
    assert_eq!(accounts[0].number("restores"), 3.0);
    crate::assert_same_as_plain(&examples, &accounts, VEHICLES, &members);
    let summary = summary(&stage, "summary.json");
    assert_eq!((summary["migrations"].as_u64(), summary["time"].as_f64()), (Some(3), Some(1500.0)));
    assert!(
        !std::fs::read_dir(stage.path(""))
            .unwrap()
            .any(|entry| entry.unwrap().path().extension() == Some("sav".as_ref()))
    );
}

#[test]
fn a_time_stepped_federate_moves_out_on_and_back_on_the_embedded_rti() {
    vehicles_tour(Vendor::Narrow);
}

#[test]
fn a_time_stepped_federate_moves_out_on_and_back_on_certi() {
    vehicles_tour(Vendor::Certi);
}

#[test]
fn a_time_stepped_federate_moves_out_on_and_back_on_openrti() {
    vehicles_tour(Vendor::OpenRti);
}

fn time_warp_tour(vendor: Vendor, cancel: &str) {
    let stage = stage();
    let examples = crate::examples(&stage, vendor, "game_servers");
    let hosts = three_hosts(&stage);
    // The slow peer's messages keep rolling back the mover, which runs far ahead of it.
    let common =
        format!("--until 45000 --lookahead 15 --send-percent 30 --work 5 --cancel {cancel}");
    let members: [Member; 2] = [(Some((&hosts[0], MOVABLE)), ""), (None, HELD)];
    hold(&stage);
    let federates = examples.start(&common, &members).unwrap();
    tour(&stage, &hosts, "servers-0", || {
        let before = until(&hosts[0], "servers-0", |_| true).rollbacks;
        until(&hosts[0], "servers-0", |it| it.rollbacks > before && it.time.is_some());
    });
    let_go(&stage);
    let accounts = Account::of_all(federates).unwrap();
    assert!(accounts[0].number("retractions_after_restore") > 0.0, "{accounts:?}");
    crate::assert_same_as_plain(&examples, &accounts, &common, &members);
}

#[test]
fn a_time_warp_federate_retracts_after_a_move_what_it_sent_before() {
    time_warp_tour(Vendor::Wide, "retract");
}

#[test]
fn a_time_warp_federate_moves_on_openrti() {
    if Vendor::OpenRti.is_installed() {
        time_warp_tour(Vendor::OpenRti, "message");
    }
}

#[test]
fn a_federate_that_cannot_save_and_restore_is_refused_and_carries_on_at_home() {
    let stage = stage();
    let examples = crate::examples(&stage, Vendor::Wide, "vehicles");
    let [a, _b] = two_hosts(&stage);
    let movable = Some((&a, &["--migrate", "callbacks"][..]));
    let members: [Member; 5] = [
        (movable, "--save ignore"),
        (movable, "--save empty"),
        (movable, "--save fail-restore"),
        (Some((&a, &[])), ""),
        (None, HELD),
    ];
    let reasons = [
        "ignores initiateFederateSave",
        "writes no file",
        "its restore failed",
        "not started with `--migrate`",
    ];
    let common = format!("{VEHICLES} --wait block");
    hold(&stage);
    let federates = examples.start(&common, &members).unwrap();
    for (index, reason) in reasons.iter().enumerate() {
        let name = format!("vehicles-{index}");
        until_it_advances(&a, &name);
        let complaint = migrate(&stage, &a, &name, "b").unwrap_err();
        assert!(
            complaint.contains(&format!("{name} stays on a")) && complaint.contains(reason),
            "{complaint}"
        );
        let federate = until_it_advances(&a, &name);
        assert_eq!((&*federate.host, federate.migrations), ("a", 0));
        // A failed restore may be the destination's fault, so that one may try again.
        assert_eq!(federate.obstacle.is_some_and(|obstacle| obstacle.contains(reason)), index != 2);
    }
    let_go(&stage);
    crate::assert_same_as_plain(&examples, &Account::of_all(federates).unwrap(), &common, &members);
}
