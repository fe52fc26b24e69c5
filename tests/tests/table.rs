//! Every row of the table, driven through the shim against a recording RTI.

use std::collections::BTreeSet;
use std::fs;
use std::path::{Path, PathBuf};
use std::process::Command;

use paceline_hla::{Abi, Callback, ExceptionKind, Kind, RegionMethod, Role, Row, Service};
use paceline_testbed::{Process, Stage, Vendor, repository};

use crate::{COMPILER, migrate, stage, two_hosts};

/// A row's parameter list, its key and arguments, and sample arguments, each in brackets.
fn lists(key: &str, row: &Row, seed: usize) -> [String; 3] {
    let each = |text: &dyn Fn(usize, &Kind) -> String| {
        row.params.iter().enumerate().map(|(at, kind)| text(at, kind)).collect::<Vec<_>>()
    };
    let counted = row.params.contains(&Kind::AttributeArray);
    let sample = |at: usize, kind: &Kind| match counted && at + 1 == row.params.len() {
        true => "kArrayLength".to_owned(),
        // The recording RTI has one region, which is in this space.
        false if key == "CreateRegion" && *kind == Kind::Space => "sampleSpace(4)".to_owned(),
        false => format!("sample{kind:?}({})", 10 * seed + at),
    };
    let arguments = [vec![format!("{key:?}")], each(&|at, _| format!("p{at}"))].concat();
    [each(&|at, kind| format!("{} p{at}", kind.spelling())), arguments, each(&sample)]
        .map(|list| format!("({})", list.join(", ")))
}

/// The `-I` flags for the table as C++ macros.
fn generated() -> Vec<String> {
    let result =
        |row: &Row, seed: usize| (row.result.spelling(), format!("sample{:?}({seed})", row.result));
    let services = Service::ALL.iter().filter(|it| ![Service::Construct, Service::Destruct].contains(it)).map(|it| {
        let key = format!("{it:?}");
let row = it.row();
        let [parameters, arguments, samples] = lists(&key, row, *it as usize);
        let (spelling, result) = result(row, *it as usize);
        format!("SERVICE({key:?}, {spelling}, {}, {parameters}, {arguments}, {samples}, {result})\n", row.name)
    });
    let callbacks = Callback::ALL.iter().map(|it| {
        let key = format!("{it:?}");
        format!(
            "CALLBACK({key:?}, {}, {})\n",
            it.row().name,
            lists(&key, it.row(), *it as usize).join(", ")
        )
    });
    let methods = RegionMethod::ALL.iter().map(|it| {
        let key = format!("{it:?}");
let row = it.row();
        let [parameters, arguments, samples] = lists(&key, row, *it as usize);
        let (spelling, result) = result(row, *it as usize);
        let qualifier = if row.role == Role::Query { "const" } else { "" };
        format!("REGION_METHOD({key:?}, {samples}, {spelling}, {}, {parameters}, {arguments}, {qualifier}, {result})\n", row.name)
    });
    let exceptions = ExceptionKind::ALL.iter().map(|kind| format!("EXCEPTION({})\n", kind.name()));
    let files: [(&str, String); 4] = [
        ("services.inc", services.collect()),
        ("callbacks.inc", callbacks.collect()),
        ("region_methods.inc", methods.collect()),
        ("exceptions.inc", exceptions.collect()),
    ];
    files
        .iter()
        .map(|(name, text)| {
            format!("-I{}", COMPILER.generate(name, text).unwrap().parent().unwrap().display())
        })
        .collect()
}

fn driver(stage: &Stage, vendor: Vendor) -> PathBuf {
    let folder = repository("tests/federates/table");
    let includes = generated();
    let build = |source: &str, more: &[&str]| {
        let flags: Vec<&str> =
            includes.iter().map(String::as_str).chain(more.iter().copied()).collect();
        COMPILER.federate(stage, vendor, &folder.join(source), &flags).unwrap()
    };
    let rti = build("recording_rti.cc", &["-shared", "-fPIC"]);
    build("driver.cc", &[rti.to_str().unwrap()])
}

/// What the RTI and the federate saw.
fn transcripts(stage: &Stage, command: &mut Command, meanwhile: impl FnOnce()) -> [String; 2] {
    let _ = fs::remove_file(stage.path("go"));
    let process = Process::start(command).unwrap();
    process.wait_for("waiting").unwrap();
    meanwhile();
    fs::write(stage.path("go"), "").unwrap();
    let federate = process.finish().unwrap().success().unwrap();
    [String::from_utf8_lossy(&fs::read(stage.path("rti.log")).unwrap()).into_owned(), federate]
}

#[track_caller]
fn assert_same(seen: &[String; 2], expected: &[String; 2]) {
    for (seen, expected) in seen.iter().zip(expected) {
        seen.lines().zip(expected.lines()).for_each(|(seen, expected)| assert_eq!(seen, expected));
        assert_eq!(seen.len(), expected.len());
    }
}

fn every_row_passes_unchanged(vendor: Vendor) {
    let stage = stage();
    let driver = driver(&stage, vendor);
    let bare = transcripts(&stage, &mut stage.command(&driver), || {});
    let [rti, federate] = &bare;
    for service in &Service::ALL[Service::Tick as usize..] {
        assert!(rti.contains(&format!("\n{service:?} ")), "{service:?} did not reach the RTI");
        assert!(federate.contains(&format!("\n{service:?} -> threw")), "{service:?} did not throw");
    }
    for callback in Callback::ALL {
        assert!(
            federate.contains(&format!("\n{callback:?} ")),
            "{callback:?} did not reach the federate"
        );
        assert!(rti.contains(&format!("\n{callback:?} -> threw")), "{callback:?} did not throw");
    }
    assert!(
        ExceptionKind::ALL.iter().all(|kind| federate.contains(&format!("threw {}", kind.name())))
    );
    assert!(rti.starts_with("Construct") && rti.ends_with("Destruct \n"));

    let [a, _b] = two_hosts(&stage);
    assert_same(&transcripts(&stage, &mut stage.run(Some(&a), &[], &driver), || {}), &bare);
    for carrier in ["callbacks", "image"] {
        let movable = || stage.run(Some(&a), &["--migrate", carrier], &driver);
        let leave = || assert_eq!(migrate(&stage, &a, "driver", "b").unwrap()["carrier"], carrier);
        assert_same(&transcripts(&stage, &mut movable(), || {}), &bare);
        assert_same(&transcripts(&stage, &mut movable(), leave), &bare);
    }
}

#[test]
fn every_row_passes_unchanged_at_home_and_as_a_guest_in_the_wide_abi() {
    every_row_passes_unchanged(Vendor::Wide);
}

#[test]
fn every_row_passes_unchanged_at_home_and_as_a_guest_in_the_narrow_abi() {
    every_row_passes_unchanged(Vendor::Narrow);
}

fn exported_services(library: &Path) -> BTreeSet<String> {
    let listing =
        Process::run(Command::new("nm").args(["-D", "--defined-only", "-j"]).arg(library))
            .unwrap()
            .success()
            .unwrap();
    listing
        .lines()
        .filter(|symbol| symbol.starts_with("_ZN3RTI13RTIambassador"))
        .map(str::to_owned)
        .collect()
}

#[test]
fn the_shim_hooks_every_service_that_an_installed_rti_exports() {
    let shim = Process::run(&mut stage().paceline(None, &["shim"])).unwrap().success().unwrap();
    let hooks = exported_services(shim.trim().as_ref());
    let table = |abi: Abi| {
        Service::ALL.iter().flat_map(|service| service.symbols(abi)).collect::<BTreeSet<_>>()
    };
    assert_eq!(hooks, &table(Abi::Wide) | &table(Abi::Narrow));
    for (vendor, abi, absent) in [(Vendor::Certi, Abi::Wide, 0), (Vendor::OpenRti, Abi::Narrow, 2)]
    {
        if vendor.is_installed() {
            let exported = exported_services(&vendor.libraries().unwrap().join("libRTI-NG.so"));
            assert_eq!(
                &exported - &table(abi),
                BTreeSet::new(),
                "{vendor:?} has services without a hook"
            );
            assert_eq!(
                (&table(abi) - &exported).len(),
                absent,
                "only CERTI's two ticks may be absent"
            );
        }
    }
}
