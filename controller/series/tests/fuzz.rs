//! Seeded mutations of sound files. Each must give finite samples, or a message fit for a terminal.

use paceline_series::Source;
use proptest::prelude::*;
use proptest::sample::{Index, select};
use proptest::test_runner::RngSeed;

const FILES: &[&str] = &[
    "12.5\n7.25\n40\n",
    "load\n12,5\n7,25\n",
    "Title\n\ntime,host,cpu\ns,,%\n0,\"a, b\",12.5%\n1,c,7.25%\nTotal,,19.75\n",
    "sep=;\r\nDatum;Last;Speicher\r\n01.03.2024;12,5;1.024\r\n02.03.2024;7,25;2.048,5\r\n",
    "# t load\n2024-03-02 10:00 1e-3\n2024-03-01 10:00 NaN\n",
    "|t|load|\n|-|-|\n|1|5|\n|2|6|\n",
];

const PIECES: &[&str] = &[
    "", "\n", "\r", "\"", ",", ";", "\t", "|", " ", "#", "%", ".", "-", "'", "\0", "\x1b",
    "\u{feff}", "é", "５", "1e99", "Total", "time", "```", "\n\n\"",
];

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 10_000, ..ProptestConfig::default() })]

    #[test]
    fn no_mutation_panics(
        file in select(FILES),
        edits in proptest::collection::vec((any::<Index>(), 0..6usize, select(PIECES), any::<Option<u8>>()), 1..6),
        column in proptest::option::of(select(&["1", "2", "load", ""][..])),
    ) {
        let mut bytes = file.as_bytes().to_vec();
        for (at, cut, piece, byte) in edits {
            let at = at.index(bytes.len() + 1);
            let stray = byte.filter(|_| piece.is_empty());
            bytes.splice(at..bytes.len().min(at + cut), piece.bytes().chain(stray));
        }
        let source = Source::parse("load.csv", &paceline_text::decode(&bytes));
        let said = match source.and_then(|source| source.series(column)) {
            Ok(series) => {
                prop_assert!(!series.samples.is_empty());
                prop_assert!(series.samples.iter().all(|sample| sample.is_finite()));
                series.notes.concat()
            }
            Err(error) => format!("{error:#}"),
        };
        prop_assert!(!said.contains(char::is_control), "{said:?}");
    }
}
