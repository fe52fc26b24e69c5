//! The store, on real files.

use std::path::Path;

use paceline_history::*;
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn record(number: usize) -> Record {
    let hosts = vec![Host { name: "PLHS".into(), load: Some(0.5), ..Host::default() }];
    Record::Sample(Sample { at: number as f64, hosts, ..Sample::default() })
}

fn write(folder: &Path, limit: u64, numbers: std::ops::Range<usize>) {
    let mut store = Store::open(folder, limit).unwrap();
    numbers.for_each(|number| store.append(&record(number)).unwrap());
}

fn read(folder: &Path) -> Vec<Record> {
    Reader::open(folder).unwrap().map(Result::unwrap).collect()
}

#[test]
fn the_oldest_records_make_room_for_the_newest() {
    let folder = tempfile::tempdir().unwrap();
    write(folder.path(), 8000, 0..500);
    write(folder.path(), 8000, 500..1000);
    let sizes = folder.path().read_dir().unwrap().map(|it| it.unwrap().metadata().unwrap().len());
    assert!((7000..=8000).contains(&sizes.sum::<u64>()));
    let kept = read(folder.path());
    assert_eq!(kept, (1000 - kept.len()..1000).map(record).collect::<Vec<_>>());
}

#[test]
fn a_record_of_a_later_release_is_an_error_and_not_damage() {
    let folder = tempfile::tempdir().unwrap();
    let mut frame = b"PLHS\xff\x00\x00\x00\x00\x00".to_vec();
    frame.extend(crc32fast::hash(&frame).to_le_bytes());
    std::fs::write(folder.path().join("00000001.history"), frame).unwrap();
    let error = Reader::open(folder.path()).unwrap().next().unwrap().unwrap_err().to_string();
    assert!(error.ends_with("00000001.history: a later release of Paceline wrote it"), "{error}");
}

/// A record of each kind, with every field of version 1 set.
fn full() -> [Record; 2] {
    let host = Host {
        name: "a".into(),
        cluster: "c".into(),
        load: Some(0.5),
        forecast: Some([1.0, 2.0, 3.0]),
        cores: 4,
        capacity: 3.5,
        speed: 1.5,
        shares: Some("shim".into()),
        planner: true,
        drained: false,
        reachable: true,
        isolation: None,
    };
    let federate = Federate {
        name: "radar".into(),
        federation: "Range".into(),
        host: "a".into(),
        home: "b".into(),
        pid: 1000,
        time: Some(4.0),
        speed: Some(5.0),
        cost: Some(6.0),
        lead: Some(7.0),
        efficiency: Some(8.0),
        useful_cpu: 9.0,
        rollbacks: 10,
        migrations: 11,
        blocking: true,
        obstacle: Some("threads".into()),
        carrier: Some("image".into()),
        share: Some(12.0),
        split: Some(Split { useful: 0.4, rolled_back: 0.3, rti: 0.2, waiting: 0.1 }),
        activity: Activity::NotTicking,
        memory: 1 << 40,
        steps: 13,
        round_trips: 14,
        round_trip: Some(15.0),
        warning: None,
        lookahead: None,
        regulating: None,
        constrained: None,
    };
    let stall = Stall {
        federation: "Range".into(),
        federate: Some("ship".into()),
        activity: Some(Activity::Gone),
        seconds: 16.0,
    };
    let event = Event {
        at: 18.0,
        federate: "radar".into(),
        federation: "Range".into(),
        from: "b".into(),
        to: "a".into(),
        reason: "asked".into(),
        outcome: Outcome::Moved { pause_ms: 19.0, bytes: 20, carrier: "image".into() },
    };
    let sample =
        Sample { at: 17.0, hosts: vec![host], federates: vec![federate], stalls: vec![stall] };
    [Record::Sample(sample), Record::Event(event)]
}

/// What version 1 of the format makes of [`full`].
const VERSION_1: &[u8] = include_bytes!("version-1.history");

/// Reads a segment to its end, past errors.
fn read_bytes(bytes: &[u8]) -> Vec<std::io::Result<Record>> {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, bytes).unwrap();
    Reader::open(file.path()).unwrap().collect()
}

#[test]
fn a_history_of_version_1_stays_readable() {
    let records: std::io::Result<Vec<Record>> = read_bytes(VERSION_1).into_iter().collect();
    assert_eq!(records.unwrap(), full());
}

/// A sample with all that version 2 adds.
fn full_of_version_2() -> Record {
    let [Record::Sample(mut sample), _] = full() else { unreachable!() };
    sample.hosts[0].reachable = false;
    sample.hosts[0].isolation = Some("a reaches none of its peers".into());
    sample.stalls[0].activity = Some(Activity::Unreachable);
    sample.federates[0] = Federate {
        warning: Some("it reads the clock".into()),
        lookahead: Some(0.25),
        regulating: Some(true),
        constrained: Some(false),
        ..sample.federates[0].clone()
    };
    Record::Sample(sample)
}

#[test]
fn recording_goes_on_in_a_folder_of_version_1_and_leaves_that_as_it_is() {
    let folder = tempfile::tempdir().unwrap();
    let old = folder.path().join("00000001.history");
    std::fs::write(&old, VERSION_1).unwrap();
    Store::open(folder.path(), 1 << 20).unwrap().append(&full_of_version_2()).unwrap();
    assert_eq!(read(folder.path()), [&full()[..], &[full_of_version_2()]].concat());
    assert_eq!(std::fs::read(old).unwrap(), VERSION_1);
}

#[test]
fn a_failed_move_is_read_as_its_event_and_on_request_with_its_failure() {
    let [_, Record::Event(moved)] = full() else { unreachable!() };
    let refused = Event { outcome: Outcome::Refused { cause: "no room".into() }, ..moved.clone() };
    let failure = Failure { phase: Phase::Save, kind: FailureKind::System, transient: true };
    let folder = tempfile::tempdir().unwrap();
    let mut store = Store::open(folder.path(), 1 << 20).unwrap();
    store.append_failed_move(&refused, failure).unwrap();
    store.append(&Record::Event(moved.clone())).unwrap();
    assert_eq!(read(folder.path()), [refused, moved].map(Record::Event));
    let mut reader = Reader::open(folder.path()).unwrap();
    let failures = [(); 2].map(|()| reader.next_entry().unwrap().unwrap().failure);
    assert_eq!(failures, [Some(failure), None]);
}

#[test]
fn recording_goes_on_after_the_history_is_cleared() {
    let folder = tempfile::tempdir().unwrap();
    let place = folder.path().join(Store::FOLDER);
    let mut store = Store::open(&place, 1 << 20).unwrap();
    store.append(&record(0)).unwrap();
    std::fs::remove_dir_all(&place).unwrap();
    store.append(&record(1)).unwrap();
    assert_eq!(read(folder.path()), [record(1)]);
}

#[test]
fn a_record_too_large_to_keep_or_to_read_back_is_refused() {
    for (limit, length, most) in [(1000, 1000, 1000), (u64::MAX, 16 << 20, 16 << 20)] {
        let folder = tempfile::tempdir().unwrap();
        let mut store = Store::open(folder.path(), limit).unwrap();
        store.append(&record(0)).unwrap();
        let hosts = vec![Host { name: "a".repeat(length), ..Host::default() }];
        let error = store.append(&Record::Sample(Sample { hosts, ..Sample::default() }));
        assert!(error.unwrap_err().to_string().ends_with(&format!("over the limit of {most}")));
        assert_eq!(read(folder.path()), [record(0)]);
    }
}

#[test]
fn a_huge_segment_is_refused_and_other_files_are_passed_over() {
    let folder = tempfile::tempdir().unwrap();
    let path = |name| folder.path().join(name);
    std::fs::File::create(path("00000001.history")).unwrap().set_len(1 << 36).unwrap();
    write(folder.path(), u64::MAX, 0..1);
    std::fs::create_dir(path("00000003.history")).unwrap();
    std::fs::write(path("4.history"), VERSION_1).unwrap();
    let mut reader = Reader::open(folder.path()).unwrap();
    let error = reader.next().unwrap().unwrap_err().to_string();
    assert!(
        error.contains("01.history: it is over a history segment's limit of 16777216"),
        "{error}"
    );
    assert_eq!(reader.map(Result::unwrap).collect::<Vec<_>>(), [record(0)]);
}

#[test]
fn a_segment_of_nothing_but_headers_is_refused_early() {
    // Each claims the next 64 KiB.
    let read = read_bytes(&b"PLHS\x01\x00\x00\x00\x01\x00".repeat(13_000));
    assert!(
        matches!(&read[..], [Err(it)] if it.to_string().contains("at byte 1260: it is too damaged")),
        "{read:?}"
    );
}

/// Where to cut, how many bytes, and what to put there. From 251 up, a byte begins a long number.
fn edits() -> impl Strategy<Value = Vec<(prop::sample::Index, usize, Vec<u8>)>> {
    let bytes = prop::collection::vec(prop_oneof![any::<u8>(), 0..3u8, 251..=255u8], 0..10);
    prop::collection::vec((any::<prop::sample::Index>(), 0..10usize, bytes), 1..4)
}

fn mutated(bytes: &[u8], edits: Vec<(prop::sample::Index, usize, Vec<u8>)>) -> Vec<u8> {
    let mut bytes = bytes.to_vec();
    for (place, cut, new) in edits {
        let start = place.index(bytes.len());
        bytes.splice(start..bytes.len().min(start + cut), new);
    }
    bytes
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 400, ..ProptestConfig::default() })]

    #[test]
    fn a_mutated_segment_gives_only_records_that_were_written(edits in edits()) {
        let least = 8 - 2 * edits.len();
        let read = read_bytes(&mutated(&VERSION_1.repeat(4), edits));
        prop_assert!(read.len() >= least);
        prop_assert!(read.iter().all(|it| it.as_ref().is_ok_and(|it| full().contains(it))));
    }

    #[test]
    fn a_mutated_record_with_a_right_checksum_is_read_or_refused_alone(edits in edits()) {
        let length = u32::from_le_bytes(VERSION_1[6..10].try_into().unwrap()) as usize;
        let body = mutated(&VERSION_1[10..10 + length], edits);
        let frame = [&VERSION_1[..6], &(body.len() as u32).to_le_bytes(), &body].concat();
        let read = read_bytes(&[&frame[..], &crc32fast::hash(&frame).to_le_bytes(), VERSION_1].concat());
        prop_assert!(read[0].as_ref().err().is_none_or(|it| it.to_string().contains("at byte 0: damaged")));
        let rest: std::io::Result<Vec<Record>> = read.into_iter().skip(1).collect();
        prop_assert_eq!(rest.unwrap(), full());
    }
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 64, ..ProptestConfig::default() })]

    #[test]
    fn a_torn_or_damaged_record_loses_only_itself(place in 0.0..1.0f64, cut in 1..40usize) {
        let folder = tempfile::tempdir().unwrap();
        write(folder.path(), 1 << 20, 0..10);
        let file = folder.path().join("00000001.history");
        let mut bytes = std::fs::read(&file).unwrap();
        let size = bytes.len() / 10;
        let flipped = (place * (9 * size) as f64) as usize;
        bytes[flipped] ^= 0x10;
        std::fs::write(&file, &bytes[..bytes.len() - cut]).unwrap();
        write(folder.path(), 1 << 20, 10..12);
        let kept = (0..12).filter(|number| ![9, flipped / size].contains(number));
        prop_assert_eq!(read(folder.path()), kept.map(record).collect::<Vec<_>>());
    }
}
