//! The bytes of the shared files, which shims and controllers of one version must agree on.

use paceline_monitor::{
    Board, Clean, Identity, Nanos, Pace, Record, SimTime, State, TimeManagement, Totals,
};

fn words(bytes: &[u8]) -> Vec<u64> {
    bytes.chunks(8).map(|word| u64::from_le_bytes(word.try_into().unwrap())).collect()
}

#[test]
fn each_field_of_a_record_has_its_place() {
    let scratch = tempfile::tempdir().unwrap();
    let path = scratch.path().join("record");
    let identity = Identity {
        pid: 7,
        name: b"name".to_vec(),
        federation: b"federation".to_vec(),
        joined: true,
        guest: false,
        away: Some("away".into()),
        home: Some(("home".into(), 70)),
        migrations: 3,
        obstacle: Some("o".repeat(3000)),
        warning: Some("warning".into()),
        rooted: true,
        carrier: Some("image".into()),
        memory: 5,
        round_trip: Some(Nanos(6)),
        time_management: TimeManagement {
            regulating: Some(true),
            constrained: Some(false),
            lookahead: Some(SimTime(0.5)),
        },
    };
    let clean =
        |n: u64| Clean { advance: SimTime(n as f64), cpu: Nanos(n + 1), wall: Nanos(n + 2) };
    let record = Record::create(&path, &identity).unwrap();
    record.set_totals(&Totals {
        settled: clean(1),
        fresh: clean(4),
        lingered: Nanos(7),
        compute: Nanos(8),
        wasted: Nanos(9),
        rollbacks: 10,
        time: Some(SimTime(11.0)),
        awaited: None,
    });
    record.set_pace(Pace { until: Nanos(1), interval: 2, seat: Some(2), cap: Some(0.5) });
    record.set_host("host");
    record.ring();

    let bytes = std::fs::read(&path).unwrap();
    let words = words(&bytes);
    let bits = f64::to_bits;
    assert_eq!(words.len(), 1189);
    assert_eq!(&bytes[..8], b"PLREC_02");
    assert_eq!(words[1..6], [1, 1, 2, 3, bits(0.5)]);
    assert_eq!(
        words[7..19],
        [bits(1.0), 2, 3, bits(4.0), 5, 6, 7, 8, 9, 10, bits(11.0), bits(f64::NAN)]
    );
    assert_eq!(words[281..292], [7, 1, 0, 3, 1, 5, 6, 2, 1, bits(0.5), 70]);
    let cut = "o".repeat(2040);
    for (at, length, text) in [
        (292, 4, "name"),
        (356, 10, "federation"),
        (420, 4, "home"),
        (484, 4, "away"),
        (548, 5, "image"),
        (612, 3000, &cut),
        (868, 7, "warning"),
        (1125, 4, "host"),
    ] {
        assert_eq!(words[at], length);
        assert!(bytes[8 * (at + 1)..].starts_with(text.as_bytes()), "{text}");
    }
    assert_eq!(record.identity(), Identity { obstacle: Some(cut), ..identity });
}

#[test]
fn each_field_of_the_board_has_its_place() {
    let scratch = tempfile::tempdir().unwrap();
    let path = scratch.path().join("board");
    let board = Board::reset(&path).unwrap();
    board.set_cores(4);
    board.assign(8);
    let second = board.assign(9).unwrap();
    let seat = &board.seats()[second];
    seat.set_state(State::Idle);
    seat.set_position(Some(SimTime(2.0)), SimTime(0.5));
    seat.set_optimistic(true);

    let bytes = std::fs::read(&path).unwrap();
    let words = words(&bytes);
    assert_eq!(bytes.len(), 64 * 1026);
    assert_eq!(&bytes[..8], b"PLBRD_01");
    assert_eq!(words[8], 2 << 32 | 4);
    assert_eq!(words[24..28], [9 << 32 | 3, 2f64.to_bits(), 0.5f64.to_bits(), 1]);
}
