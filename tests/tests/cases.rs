//! Each program in `tests/cases` does the same with moves as without Paceline. `CASES` may name a few.

use std::sync::Mutex;

use anyhow::{Result, ensure};
use paceline_testbed::{Case, TwoHosts, Vendor, can_make_namespaces};

use crate::{COMPILER, unprivileged_stage};

fn check(hosts: &TwoHosts, case: &Case) -> Result<()> {
    let (mut expected, _) = hosts.run(case, false)?;
    ensure!(expected.members.iter().all(|it| it.2 == Some(0)), "it fails anyway: {expected:#?}");
    if let instead @ [_, ..] = &case.comments("gives")[..] {
        expected.members[0].0 = instead.join("\n") + "\n";
    }
    let (moved, said) = hosts.run(case, true)?;
    ensure!(moved == expected, "expected {expected:#?}\nbut got {moved:#?}\nand {said:#?}");
    let says = case.comments("says");
    let is_said = |text: &&str| said.iter().any(|line| line.contains(text));
    ensure!(said.len() == says.len() && says.iter().all(is_said), "Paceline said {said:#?}");
    Ok(())
}

fn check_all(vendor: Vendor) {
    if !vendor.is_installed() || !can_make_namespaces() {
        return;
    }
    let mut cases = Case::all().unwrap();
    if let Ok(chosen) = std::env::var("CASES") {
        cases.retain(|case| chosen.split([' ', ',']).any(|name| name == case.name));
    }
    assert!(!cases.is_empty());
    let stage = unprivileged_stage();
    let hosts = TwoHosts::start(COMPILER, &stage, vendor, 1 << 30).unwrap();
    let queue = Mutex::new(cases.iter());
    let next = || queue.lock().unwrap().next();
    let work = || {
        let failure =
            |case: &Case| check(&hosts, case).err().map(|it| format!("{}: {it:#}", case.name));
        Vec::from_iter(std::iter::from_fn(next).filter_map(failure))
    };
    let failures = std::thread::scope(|scope| {
        [(); 3].map(|()| scope.spawn(work)).map(|worker| worker.join().unwrap()).concat()
    });
    assert!(failures.is_empty(), "{} failed:\n\n{}", failures.len(), failures.join("\n\n"));
}

#[test]
fn every_case_does_the_same_with_moves_on_the_embedded_rti() {
    check_all(Vendor::Wide);
}

#[test]
fn every_case_does_the_same_with_moves_on_certi() {
    check_all(Vendor::Certi);
}

#[test]
fn every_case_does_the_same_with_moves_on_openrti() {
    check_all(Vendor::OpenRti);
}
