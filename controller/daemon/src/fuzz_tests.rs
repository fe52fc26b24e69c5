//! Fuzzes the decoders of requests and replies, and what is made of a peer's report.

use std::net::SocketAddr;
use std::time::Duration;

use paceline_history::{Event, Host, Outcome, Sample};
use paceline_link::Credentials;
use paceline_link::failure::Kind;
use paceline_link::order::{Endpoint, Moved};
use paceline_link::settings::Carrier;
use paceline_monitor::{Identity, SimTime, Totals};
use paceline_wire::fuzzing::{body, is_handled, message};
use proptest::prelude::*;
use proptest::sample::Index;
use proptest::test_runner::RngSeed;

use crate::planning::situation;
use crate::protocol::*;
use crate::status;

const SECOND: Duration = Duration::from_secs(1);

/// Of a host whose federation has stalled.
fn report() -> HostReport {
    let federate = |name: &str, awaited: Option<SimTime>| FederateReport {
        home: "a".into(),
        key: name.into(),
        identity: Identity { name: name.into(), joined: true, ..Identity::default() },
        totals: Totals { time: Some(SimTime(1.0)), awaited, ..Totals::default() },
        interval: Interval { ticked: true, still: 2.0, ..Interval::default() },
        ..FederateReport::default()
    };
    HostReport {
        host: Host { name: "a".into(), forecast: Some([0.5; 3]), ..Host::default() },
        neighbours: vec!["b".into()],
        federates: vec![federate("radar", Some(SimTime(2.0))), federate("ship", None)],
        gone: vec![Gone { name: "log".into(), federation: Vec::new(), ago: 1.0 }],
        events: vec![LoggedEvent {
            failure: None,
            event: Event {
                at: 1.0,
                federate: "radar".into(),
                federation: "Range".into(),
                from: "a".into(),
                to: "b".into(),
                reason: "load".into(),
                outcome: Outcome::Refused { cause: "threads".into() },
            },
        }],
        ..HostReport::default()
    }
}

fn bodies() -> Vec<Vec<u8>> {
    let address: SocketAddr = "[::1]:7447".parse().unwrap();
    let sample = Sample { at: 1.0, ..status::sample(&[report()]) };
    let label =
        MoveLabel { id: u64::MAX, federate: "radar".into(), from: "a".into(), to: "b".into() };
    let requests = [
        Request::Migrate { federate: Selector::from(&sample.federates[0]), to: "b".into() },
        Request::Pass {
            host: "b".into(),
            request: FORMAT.encode(&Request::Report(SECOND)).unwrap(),
            timeout: Duration::MAX,
        },
        Request::Route(address, "b".into()),
        Request::Admit { label, user: "ada".into(), local: true },
    ];
    let credentials = Credentials { certificate: vec![1; 9].into(), key: vec![2; 5].into() };
    let replies: [Reply; 7] = [
        Ok(Answer::Report(report().into())),
        Ok(Answer::Status((sample, vec![report().events.remove(0).event]))),
        Ok(Answer::Checkup(Checkup {
            keys: Some("/keys".into()),
            missing: vec![(address.to_string(), PeerProblem::NoRoute("down".into()))],
            ..Checkup::default()
        })),
        Ok(Answer::Moved(Moved {
            pause: SECOND,
            bytes: 1 << 20,
            carrier: Carrier::Image,
            warning: None,
        })),
        Ok(Answer::Endpoint(Endpoint { address, credentials })),
        Err(RequestError::UnknownHost { name: "z".into(), hosts: vec!["a".into()] }),
        Err(FailedMove::not_begun(Kind::Busy.transient("no")).into()),
    ];
    requests.iter().map(body).chain(replies.iter().map(body)).collect()
}

/// Small numbers choose variants, and the largest announce huge lengths.
fn byte() -> impl Strategy<Value = u8> {
    prop_oneof![0..16u8, 250..=255u8, any::<u8>()]
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 5000, ..ProptestConfig::default() })]

    #[test]
    fn no_bytes_upset_a_decoder(
        mut body in prop_oneof![4 => prop::sample::select(bodies()), 1 => prop::collection::vec(byte(), 1..40)],
        edits in prop::collection::vec((any::<Index>(), byte(), any::<bool>()), 0..5),
        cut in prop::option::weighted(0.2, any::<Index>()),
    ) {
        for (at, byte, inserted) in edits {
            let at = at.index(body.len());
            if inserted { body.insert(at, byte) } else { body[at] = byte }
        }
        body.truncate(cut.map_or(body.len(), |at| at.index(body.len())));
        prop_assert!(is_handled::<Request>(&body) && is_handled::<Reply>(&body));
    }

    #[test]
    fn any_report_that_decodes_can_be_shown_and_put_to_the_planner(
        edits in prop::collection::vec((any::<Index>(), byte()), 1..4),
    ) {
        let mut body = body(&report());
        edits.into_iter().for_each(|(at, byte)| *at.get_mut(&mut body) = byte);
        if let Some(theirs) = message::<HostReport>(&body) {
            let reports = [report(), theirs];
            let count = federates(&reports).count();
            prop_assert_eq!(status::sample(&reports).federates.len(), count);
            prop_assert!(situation(&reports, SECOND).1.len() <= count);
        }
    }
}
