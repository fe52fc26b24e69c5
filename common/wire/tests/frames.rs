//! Frames survive a round trip, and bad ones are refused with their cause.

use paceline_wire::{Error, Format, MAX_BODY};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const FORMAT: Format = Format { name: "test", tag: *b"TEST", version: 3 };

#[test]
fn another_version_is_refused_with_both_numbers() {
    let frame = Format { version: 4, ..FORMAT }.encode(&1u8).unwrap();
    let message = FORMAT.decode::<u8>(&frame).unwrap_err().to_string();
    assert!(message.contains("version 4 there and version 3 here"), "{message}");
}

#[test]
fn another_protocol_is_refused() {
    let error = FORMAT.decode::<u8>(b"GET / HTTP/1.1\r\n").unwrap_err();
    assert!(matches!(error, Error::Foreign("test")));
}

#[test]
fn an_oversized_frame_is_refused_from_its_header() {
    let mut frame = FORMAT.encode(&()).unwrap();
    frame[6..].copy_from_slice(&(MAX_BODY as u32 + 1).to_le_bytes());
    assert!(matches!(FORMAT.decode::<()>(&frame), Err(Error::TooLarge(_))));
}

#[test]
fn an_end_between_frames_differs_from_an_end_inside_one() {
    let frame = FORMAT.encode(&"hello").unwrap();
    assert!(matches!(FORMAT.decode::<String>(&[]), Err(Error::Closed)));
    assert!(matches!(FORMAT.decode::<String>(&frame[..12]), Err(Error::Io(_))));
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

    #[test]
    fn a_value_is_taken_only_once_its_frame_is_whole(value: (u64, String, Vec<i32>), cut: prop::sample::Index) {
        let frame = FORMAT.encode(&value).unwrap();
        let part = &frame[..cut.index(frame.len())];
        prop_assert!(FORMAT.take::<(u64, String, Vec<i32>)>(part).unwrap().is_none());
        prop_assert_eq!(FORMAT.take(&frame).unwrap(), Some((value, frame.len())));
    }
}
