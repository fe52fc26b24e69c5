//! Fuzzes the decoders of everything that comes over a link.

use paceline_hla::{Service, Value};
use paceline_link::calls::{Call, Entry, Piece, ToGuest, ToHome};
use paceline_link::console::{FromKeeper, ToKeeper};
use paceline_link::files::{FromPorter, ToPorter};
use paceline_link::image::ToRestorer;
use paceline_link::order::{Order, Verdict};
use paceline_link::{Error, FORMAT};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;
use serde::Serialize;
use serde::de::DeserializeOwned;

fn frame(body: &[u8]) -> Vec<u8> {
    let header = FORMAT.encode(&()).unwrap();
    [&header[..6], &(body.len() as u32).to_le_bytes(), body].concat()
}

/// It is refused as damaged, or it is a message that can be sent again.
fn is_handled<T: Serialize + DeserializeOwned>(frame: &[u8]) -> bool {
    match FORMAT.decode::<T>(frame) {
        Ok(message) => FORMAT.decode::<T>(&FORMAT.encode(&message).unwrap()).is_ok(),
        Err(error) => matches!(error, Error::Damaged(_)),
    }
}

fn bodies() -> Vec<Vec<u8>> {
    let arguments = vec![Value::Number(7), Value::text("tag"), Value::Nothing];
    let piece = Piece { path: "/a/b".into(), bytes: vec![1; 9].into(), checksum: 3 };
    let frames = [
        FORMAT.encode(&ToHome::Call(Call::Service(Service::SendInteraction, arguments.clone()))),
        FORMAT.encode(&ToGuest::Journal(vec![Entry::Call(Service::Tick, arguments); 2])),
        FORMAT.encode(&ToGuest::Piece(piece)),
        FORMAT.encode(&ToPorter::Write("/a".into(), Some(9), vec![2; 5].into())),
        FORMAT.encode(&FromKeeper::Launched(Err("no".to_owned()))),
    ];
    frames.map(|frame| frame.unwrap()[10..].to_vec()).into()
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 5000, ..ProptestConfig::default() })]

    #[test]
    fn no_bytes_upset_a_decoder(
        mut body in prop::sample::select(bodies()),
        // Small numbers choose variants, and the largest announce huge lengths.
        edits in prop::collection::vec((0..64usize, prop_oneof![0..16u8, 250..=255u8, any::<u8>()], any::<bool>()), 0..6),
    ) {
        for (at, byte, inserted) in edits {
            let at = at % body.len();
            if inserted { body.insert(at, byte) } else { body[at] = byte }
        }
        let decoders = [
            is_handled::<ToHome>, is_handled::<ToGuest>, is_handled::<ToKeeper>,
            is_handled::<FromKeeper>, is_handled::<ToPorter>, is_handled::<FromPorter>,
            is_handled::<ToRestorer>, is_handled::<Order>, is_handled::<Verdict>,
        ];
        prop_assert!(decoders.iter().all(|decode| decode(&frame(&body))));
    }
}
