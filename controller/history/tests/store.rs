//! The store, on real files.

use std::path::Path;

use paceline_history::{Host, Reader, Record, Sample, Store};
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
