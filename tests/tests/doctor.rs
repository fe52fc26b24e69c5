//! `paceline doctor`.

use std::fs;
use std::os::unix::fs::PermissionsExt;
use std::path::Path;

use paceline_testbed::{Host, Process, Stage, Vendor, repository};
use serde_json::Value;

use crate::{COMPILER, probe, stage, two_hosts};

/// Each finding as a line: level, topic and text.
pub fn doctor(stage: &Stage, host: Option<&Host>, program: &Path) -> String {
    let ended =
        Process::run(stage.paceline(host, &["doctor", "--json", "--"]).arg(program)).unwrap();
    let document: Value = serde_json::from_str(&ended.output).unwrap();
    let line = |it: &Value| {
        assert_eq!(it["level"] == "ok", it["remedy"].is_null(), "{it}");
        ["level", "topic", "finding"].map(|key| it[key].as_str().unwrap()).join(" ") + "\n"
    };
    let lines: String = document["findings"].as_array().unwrap().iter().map(line).collect();
    assert_eq!(ended.status.code(), Some(lines.contains("problem ").into()), "{ended:?}");
    lines
}

#[track_caller]
pub fn assert_has(lines: String, expected: &[&str]) {
    assert!(expected.iter().all(|it| lines.contains(it)), "{lines}");
}

#[test]
fn it_names_the_rti_its_abi_the_peers_and_the_way_to_move() {
    let mut stage = stage();
    let [a, _b] = two_hosts(&stage);
    let program = probe(&stage, "runtime", &["-pthread"]);
    assert_has(
        doctor(&stage, Some(&a), &program),
        &["ok peers b", "ok keys", "ok shares are applied by", "note moving it has no save code"],
    );
    for (vendor, expected) in [
        (Vendor::Narrow, "ok RTI the embedded RTI, in the narrow ABI"),
        (Vendor::Certi, "ok RTI CERTI, in the wide ABI"),
        (Vendor::OpenRti, "ok RTI OpenRTI, in the narrow ABI"),
    ] {
        if vendor.is_installed() {
            let program = COMPILER.example(&stage, vendor, "vehicles").unwrap();
            stage.environment =
                Vec::from_iter(vendor.libraries().map(|it| ("LD_LIBRARY_PATH", it.into())));
            assert_has(
                doctor(&stage, None, &program),
                &[expected, "ok preloading", "ok moving", "note controller", "ok shares would"],
            );
        }
    }
}

#[test]
fn it_says_why_a_program_cannot_be_preloaded() {
    let stage = stage();
    let source = repository("tests/federates/shim/plugin_host.cc");
    let dynamic = COMPILER.compile(&source, &["-ldl"]).unwrap();
    let write = |name: &str, bytes: &[u8], mode: u32| {
        fs::write(stage.path(name), bytes).unwrap();
        fs::set_permissions(stage.path(name), fs::Permissions::from_mode(mode)).unwrap();
        stage.path(name)
    };
    let empty = COMPILER.generate("empty.cc", "int main() {}").unwrap();
    let bytes = fs::read(&dynamic).unwrap();
    let libc = bytes.windows(9).position(|it| it == b"libc.so.6").unwrap();
    for (program, expected) in [
        (
            COMPILER.compile(&empty, &["-static"]).unwrap(),
            "problem preloading it is linked statically",
        ),
        (write("setuid", &bytes, 0o4755), "problem preloading it is setuid"),
        (
            write("narrow", &[b"\x7fELF\x01", &bytes[5..]].concat(), 0o755),
            "problem preloading it is a 32-bit",
        ),
        (
            write("needy", &[&bytes[..libc], b"libq", &bytes[libc + 4..]].concat(), 0o755),
            "problem libraries libq.so.6 is not found",
        ),
        (write("torn", &bytes[..200], 0o755), "problem program"),
        (write("script", b"#!/bin/sh", 0o755), "note program"),
        (stage.path("absent"), "there is no such program"),
        (dynamic, "note RTI it is not linked against one"),
    ] {
        assert_has(doctor(&stage, None, &program), &[expected]);
    }
}
