//! Fuzzes the decoders of everything that comes over a link.

use paceline_hla::{Service, Value};
use paceline_link::calls::{Call, Entry, Piece, ToGuest, ToHome};
use paceline_link::console::{FromKeeper, ToKeeper};
use paceline_link::files::patch::Patch;
use paceline_link::files::{self, Edit, FromPorter, Inode, Name, Operation, Request, ToPorter};
use paceline_link::image::ToRestorer;
use paceline_link::order::{Order, Verdict};
use paceline_wire::fuzzing::{body, is_handled};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn bodies() -> Vec<Vec<u8>> {
    let arguments = vec![Value::Number(7), Value::text("tag"), Value::Nothing];
    let piece = Piece { path: "/a/b".into(), bytes: vec![1; 9].into(), checksum: 3 };
    let patch = Patch::between(9, b"old", b"newer").unwrap();
    let names = vec![Name::Relative("/a".into(), "b".into()); 2];
    vec![
        body(&ToHome::Call(Call::Service(Service::SendInteraction, arguments.clone()))),
        body(&ToGuest::Journal(vec![Entry::Call(Service::Tick, arguments); 2])),
        body(&ToGuest::Piece(piece)),
        body(&ToPorter::Write(vec![(Inode { device: 1, number: 2 }, Edit::Patch(patch))])),
        body(&Request::Call(files::Call { operation: Operation::Link, names, follows: true })),
        body(&FromKeeper::Launched(Err("no".to_owned()))),
    ]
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
            is_handled::<Request>, is_handled::<files::Answer>,
        ];
        prop_assert!(decoders.iter().all(|decode| decode(&body)));
    }
}
