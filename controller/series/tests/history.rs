//! Loads that a controller recorded.

use std::path::{Path, PathBuf};

use paceline_history::{Host, Record, Sample, Store};
use paceline_series::Source;

/// Records a cycle for each row of loads of the hosts `a` and `b`, and gives the segment.
fn record(runtime: &Path, cycles: &[[Option<f64>; 2]]) -> PathBuf {
    let folder = runtime.join(Store::FOLDER);
    let mut store = Store::open(&folder, 1 << 20).unwrap();
    for loads in cycles {
        let host = |(name, load): (&str, _)| Host { name: name.into(), load, ..Host::default() };
        let hosts = ["a", "b"].into_iter().zip(*loads).map(host).collect();
        store.append(&Record::Sample(Sample { hosts, ..Sample::default() })).unwrap();
    }
    folder.read_dir().unwrap().next().unwrap().unwrap().path()
}

fn refusal(place: &Path) -> String {
    format!("{:#}", Source::open(place).and_then(|source| source.series(None)).unwrap_err())
}

#[test]
fn a_runtime_folder_its_history_and_a_segment_read_alike() {
    let runtime = tempfile::tempdir().unwrap();
    let segment = record(runtime.path(), &[[None; 2], [Some(0.25), None], [Some(0.5), None]]);
    for place in [runtime.path(), segment.parent().unwrap(), &segment] {
        let series = Source::open(place).unwrap().series(None).unwrap();
        assert_eq!((&*series.name, series.samples, series.gaps), ("a", vec![0.25, 0.5], 1));
    }
}

#[test]
fn each_host_is_a_column() {
    let runtime = tempfile::tempdir().unwrap();
    record(runtime.path(), &[[Some(0.25), Some(0.75)], [Some(0.5), Some(1.0)]]);
    assert!(refusal(runtime.path()).ends_with("choose one with --column: `a`, `b`"));
    let source = Source::open(runtime.path()).unwrap();
    assert_eq!(source.series(Some("B")).unwrap().samples, [0.75, 1.0]);
    assert_eq!(source.all().unwrap().len(), 2);
}

#[test]
fn damage_anywhere_loses_one_cycle_and_is_noted() {
    let runtime = tempfile::tempdir().unwrap();
    let segment = record(runtime.path(), &[[Some(0.5), None]; 3]);
    let sound = std::fs::read(&segment).unwrap();
    for at in 0..sound.len() {
        let mut bytes = sound.clone();
        bytes[at] ^= 0x55;
        std::fs::write(&segment, bytes).unwrap();
        let series = Source::open(&segment).unwrap().series(None).unwrap();
        assert_eq!(series.samples, [0.5; 2], "byte {at}");
        assert!(series.notes[0].contains("torn or damaged"));
    }
}

#[test]
fn a_folder_without_loads_says_why() {
    let runtime = tempfile::tempdir().unwrap();
    assert!(refusal(runtime.path()).contains("no history is recorded there"));
    record(runtime.path(), &[[None; 2]]);
    assert!(refusal(runtime.path()).contains("no host has recorded a load yet"));
}
