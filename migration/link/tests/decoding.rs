//! Fuzzes the decoders of everything that comes over a link.

use paceline_hla::{Service, Value};
use paceline_link::calls::{Call, Chunk, Entry, ToGuest, ToHome};
use paceline_link::console::{FromSupervisor, ToSupervisor};
use paceline_link::failure::Kind;
use paceline_link::files::patch::Patch;
use paceline_link::files::{
    self, Edit, FromFileServer, Inode, Name, Operation, Request, ToFileServer,
};
use paceline_link::image::ToRestorer;
use paceline_link::order::{MoveOutcome, Order};
use paceline_wire::fuzzing::{body, is_handled};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

fn bodies() -> Vec<Vec<u8>> {
    let arguments = vec![Value::Number(7), Value::text("tag"), Value::Nothing];
    let chunk = Chunk { path: "/a/b".into(), bytes: vec![1; 9].into(), checksum: 3 };
    let patch = Patch::between(9, b"old", b"newer").unwrap();
    let names = vec![Name::Relative("/a".into(), "b".into()); 2];
    vec![
        body(&ToHome::Call(Call::Service(Service::SendInteraction, arguments.clone()))),
        body(&ToGuest::Journal(vec![Entry::Call(Service::Tick, arguments); 2])),
        body(&ToGuest::Chunk(chunk)),
        body(&ToFileServer::Write(vec![(Inode { device: 1, number: 2 }, Edit::Patch(patch))])),
        body(&Request::Call(files::Call { operation: Operation::Link, names, follows: true })),
        body(&FromSupervisor::Launched(Err(Kind::System.transient("no")))),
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
            is_handled::<ToHome>, is_handled::<ToGuest>, is_handled::<ToSupervisor>,
            is_handled::<FromSupervisor>, is_handled::<ToFileServer>, is_handled::<FromFileServer>,
            is_handled::<ToRestorer>, is_handled::<Order>, is_handled::<MoveOutcome>,
            is_handled::<Request>, is_handled::<files::Answer>,
        ];
        prop_assert!(decoders.iter().all(|decode| decode(&body)));
    }
}
