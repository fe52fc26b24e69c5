//! Records as a shim writes them and a controller reads them.

use std::os::unix::fs::PermissionsExt;
use std::sync::atomic::{AtomicBool, Ordering};

use paceline_monitor::{Identity, Nanos, Record, RuntimeDir, SimTime, TimeManagement, Totals};

fn folder() -> (tempfile::TempDir, RuntimeDir) {
    let scratch = tempfile::tempdir().unwrap();
    let dir = RuntimeDir::choose(Some(scratch.path().join("run")));
    dir.prepare().unwrap();
    (scratch, dir)
}

#[test]
fn a_reader_sees_what_the_shim_wrote_and_can_ring() {
    let (_scratch, dir) = folder();
    let identity = Identity {
        pid: 7,
        name: b"radar \xff".to_vec(),
        away: Some("b".into()),
        home: Some(("a".into(), 70)),
        joined: true,
        obstacle: Some("o".repeat(2040)),
        warning: Some("w".repeat(2040)),
        carrier: Some("callbacks".into()),
        time_management: TimeManagement {
            regulating: Some(true),
            constrained: Some(false),
            lookahead: Some(SimTime(0.0)),
        },
        ..Identity::default()
    };
    let totals =
        Totals { lingered: Nanos(25), time: Some(SimTime(0.0)), rollbacks: 3, ..Totals::default() };
    let written = Record::create(&dir.new_record(), &identity).unwrap();
    written.set_totals(&totals);
    let read = Record::open(written.path()).unwrap();
    assert_eq!((read.identity(), read.totals()), (identity, totals));
    assert_eq!(written.host(), None);
    read.set_host("b");
    assert_eq!(written.host().as_deref(), Some("b"));
    read.ring();
    assert_eq!([written.has_rung(), written.has_rung()], [true, false]);
}

#[test]
fn what_a_dead_federate_left_is_removed_and_nothing_else() {
    let (_scratch, dir) = folder();
    let record = Record::create(&dir.new_record(), &Identity::default()).unwrap();
    std::fs::write(record.path().with_extension("order"), "").unwrap();
    assert_eq!(dir.live_records(), [record.path()]);
    std::fs::write(dir.federates().join("my-radar.cc"), "").unwrap();
    drop(record);
    assert!(dir.live_records().is_empty());
    assert_eq!(
        std::fs::read_dir(dir.federates())
            .unwrap()
            .map(|entry| entry.unwrap().file_name())
            .collect::<Vec<_>>(),
        ["my-radar.cc"]
    );
}

#[test]
fn a_file_of_another_format_is_refused() {
    let (_scratch, dir) = folder();
    let path = dir.new_record();
    std::fs::write(&path, "short").unwrap();
    assert!(Record::open(&path).is_err_and(|error| error.to_string().contains("another release")));
}

#[test]
fn a_folder_that_anyone_can_write_to_is_refused() {
    let (_scratch, dir) = folder();
    std::fs::set_permissions(dir.path(), std::fs::Permissions::from_mode(0o777)).unwrap();
    assert!(dir.prepare().unwrap_err().to_string().contains("others can write"));
}

#[test]
fn totals_are_read_whole_while_they_are_written() {
    let (_scratch, dir) = folder();
    let record = Record::create(&dir.new_record(), &Identity::default()).unwrap();
    let done = AtomicBool::new(false);
    std::thread::scope(|scope| {
        scope.spawn(|| {
            for count in 0..20_000 {
                record.set_totals(&Totals {
                    compute: Nanos(count),
                    rollbacks: count,
                    ..Totals::default()
                });
                std::thread::yield_now();
            }
            done.store(true, Ordering::Relaxed);
        });
        while !done.load(Ordering::Relaxed) {
            let totals = record.totals();
            assert_eq!(totals.compute.0, totals.rollbacks);
            std::thread::yield_now();
        }
    });
}
