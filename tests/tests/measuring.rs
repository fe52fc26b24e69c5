//! What the shim measures, against the federates' own accounts.

use std::io::Write;

use paceline_testbed::{Account, Member, Process, Vendor};

use crate::{HELD, hold, probe, stage, summary, until};

#[track_caller]
fn assert_within_a_tenth(measured: f64, account: &Account) {
    let own = account.number("useful_cpu");
    println!("measured {measured:.4} s against {own:.4} s");
    assert!((measured / own - 1.0).abs() < 0.1, "measured {measured} s against {account:?}");
}

/// Runs a light and a heavy member, and checks the cost of each.
fn costs_match(vendor: Vendor, example: &str, common: &str) -> Vec<(Account, serde_json::Value)> {
    let stage = stage();
    let examples = crate::examples(&stage, vendor, example);
    let host = stage.host("a", &[], &["--pace", "off"]).unwrap();
    let members: [Member; 2] = [
        (Some((&host, &["--summary", "0.json"])), "--work 2000"),
        (Some((&host, &["--summary", "1.json"])), "--work 8000"),
    ];
    let accounts = Account::of_all(examples.start(common, &members).unwrap()).unwrap();
    let check = |(index, account): (usize, Account)| {
        let summary = summary(&stage, &format!("{index}.json"));
        assert_within_a_tenth(summary["cost"].as_f64().unwrap() * account.number("time"), &account);
        (account, summary)
    };
    accounts.into_iter().enumerate().map(check).collect()
}

#[test]
fn cost_leaves_polling_out() {
    for vendor in Vendor::MEASURED.into_iter().filter(|vendor| vendor.is_installed()) {
        for (_, summary) in costs_match(vendor, "vehicles", "--steps 150 --wait poll") {
            assert_eq!(
                (summary["efficiency"].as_f64(), summary["rollbacks"].as_u64()),
                (Some(1.0), Some(0))
            );
        }
    }
}

#[test]
fn cost_leaves_rolled_back_work_out() {
    for (vendor, cancel) in [(Vendor::Narrow, "retract"), (Vendor::OpenRti, "message")] {
        if vendor.is_installed() {
            let members = costs_match(
                vendor,
                "game_servers",
                &format!("--until 4000 --lookahead 105 --send-percent 3 --cancel {cancel}"),
            );
            let (account, summary) = &members[0];
            assert!(
                account.number("rollbacks") > 0.0 && account.number("efficiency") < 0.8,
                "{account:?}"
            );
            assert!(summary["rollbacks"].as_u64().unwrap() > 0, "{summary}");
            assert!(
                (summary["efficiency"].as_f64().unwrap() - account.number("efficiency")).abs()
                    < 0.1,
                "{summary} {account:?}"
            );
        }
    }
}

#[test]
fn without_time_management_the_cpu_outside_polling_is_measured() {
    let stage = stage();
    let rti = stage.embedded_rti().unwrap();
    let mut command =
        stage.run(None, &["--summary", "summary.json"], probe(&stage, "untimed", &[]));
    let account = Account::parse(
        &Process::run(command.envs(rti.environment.clone())).unwrap().success().unwrap(),
    )
    .unwrap();
    let summary = summary(&stage, "summary.json");
    let measured = summary["useful_cpu"].as_f64().unwrap();
    let own = account.number("useful_cpu");
    let allowed = 0.9 * own..1.1 * own + account.number("interrupted_cpu");
    println!("measured {measured:.4} s against {account:?}");
    assert!(allowed.contains(&measured), "{measured} s is outside {allowed:?}");
    assert!(summary["time"].is_null() && summary["speed"].is_null() && summary["cost"].is_null());
}

#[test]
fn time_is_read_from_the_usual_encodings_and_any_other_is_reported_once() {
    let stage = stage();
    let rti = probe(&stage, "granting_rti", &["-shared", "-fPIC"]);
    let program = probe(&stage, "own_clock", &[rti.to_str().unwrap()]);
    for encoding in [
        "big double",
        "little double",
        "big int64",
        "little int64",
        "big int32",
        "little int32",
        "text",
    ] {
        let ended =
            Process::run(stage.run(None, &["--summary", "summary.json"], &program).arg(encoding))
                .unwrap();
        let readable = encoding != "text";
        assert_eq!(ended.output, "101 grants\n");
        assert_eq!(
            summary(&stage, "summary.json")["time"].as_f64(),
            readable.then_some(6400.0),
            "{encoding}"
        );
        assert_eq!(
            ended.errors.matches("FedTime is encoded as neither").count(),
            usize::from(!readable)
        );
    }
}

#[test]
fn status_names_the_federate_that_the_others_wait_for() {
    let stage = stage();
    let examples = crate::examples(&stage, Vendor::Wide, "vehicles");
    let host = stage.host("a", &[], &["--cycle", "0.3"]).unwrap();
    hold(&stage);
    let _federates = examples
        .start_named(
            "Range",
            "--steps 9999 --wait block",
            &[(Some((&host, &[])), HELD), (Some((&host, &[])), "--name ra\x1b[2Jdar")],
        )
        .unwrap();
    let slow = until(&host, "vehicles-0", |it| it.blocking && it.speed.is_some());
    assert_eq!((slow.lead, &*slow.federation), (Some(0.0), "Range"));
    until(&host, "ra\x1b[2Jdar", |it| !it.blocking && it.cost.is_some());

    let status = |flags: &[&str]| {
        Process::run(stage.paceline(Some(&host), &["status"]).args(flags))
            .unwrap()
            .success()
            .unwrap()
    };
    assert!(status(&[]).contains(r"ra\u{1b}[2Jdar"));
    let json: serde_json::Value = serde_json::from_str(&status(&["--json"])).unwrap();
    for key in
        "name federation host home time speed cost lead efficiency rollbacks migrations blocking"
            .split(' ')
    {
        assert!(json["federates"][0].get(key).is_some(), "{key} is missing from {json}");
    }
    assert!(
        json["hosts"][0]["name"] == "a"
            && json["hosts"][0]["cluster"] == "default"
            && json["hosts"][0].get("load").is_some()
    );
}

#[test]
fn status_shows_the_time_and_speed_of_certis_own_billard() {
    let Some((program, fed)) = crate::billard() else { return };
    let stage = stage();
    let rti = Vendor::Certi.start(&stage).unwrap();
    let host = stage.host("a", &[], &["--cycle", "0.2"]).unwrap();
    let mut command = stage.run(Some(&host), &[], program);
    let mut billard = Process::start(
        command.args(["-n", "ball", "-f", "Test", "-F"]).arg(fed).envs(rti.environment.clone()),
    )
    .unwrap();
    writeln!(billard.take_input().unwrap()).unwrap();
    let ball = until(&host, "ball", |it| it.speed.is_some());
    assert!(ball.time.unwrap() > 0.0 && ball.speed.unwrap() > 0.0);
}
