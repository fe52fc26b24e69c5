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
    include_str!("reports/sar-en_US.txt"),
    include_str!("reports/sar-ko_KR.txt"),
    include_str!("reports/sar-colours.txt"),
    include_str!("reports/sadf.txt"),
    "10:00 CPU CORE SOCK NODE %usr\n10:01 all 1,5\n10:01 0 0 0 0 2\n10:01 1 offline\n10:01 kbavail DEV\n10:02 2.1G a\n",
    include_str!("reports/vmstat-repeated.txt"),
];

const FRAGMENTS: &[&str] = &[
    "",
    "\n",
    "\r",
    "\"",
    ",",
    ";",
    "\t",
    "|",
    " ",
    "#",
    "%",
    ".",
    "-",
    "'",
    "\0",
    "\x1b",
    "\u{feff}",
    "é",
    "５",
    "1e99",
    "Total",
    "time",
    "```",
    "\n\n\"",
    ":",
    "\x1b[",
    "1時",
    " PM ",
    " all ",
    " CPU ",
    "\n10:00 ",
    "\nLinux 4 (b)\n",
    "\na --b- --c- --d-\n",
];

/// A report as `sar -P ALL` lays it out, with a header before every so many times.
fn report(loads: &[[u16; 2]], every: usize, afternoon: &str, mark: &str) -> String {
    let mut text = String::from("Linux 4.18.0 (node) \t01/02/24 \t_x86_64_\t(1 CPU)\n");
    for (index, pair) in loads.iter().enumerate() {
        let time = format!("10:{index:02}:00{afternoon}");
        if index % every == 0 {
            text += &format!("Average: all 999 1\n\n{time} CPU %user %idle\n");
        }
        for (cpu, load) in ["all", "0"].iter().zip(pair) {
            text += &format!("{time} {cpu:>5} {load}{mark}50 0{mark}00\n");
        }
    }
    text
}

proptest! {
    #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 10_000, ..ProptestConfig::default() })]

    #[test]
    fn no_mutation_panics(
        file in select(FILES),
        edits in proptest::collection::vec((any::<Index>(), 0..6usize, select(FRAGMENTS), any::<Option<u8>>()), 1..6),
        column in proptest::option::of(select(&["1", "2", "load", "", "%user", "%usr:0", "id"][..])),
    ) {
        let mut bytes = file.as_bytes().to_vec();
        for (at, cut, fragment, byte) in edits {
            let at = at.index(bytes.len() + 1);
            let stray = byte.filter(|_| fragment.is_empty());
            bytes.splice(at..bytes.len().min(at + cut), fragment.bytes().chain(stray));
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

    #[test]
    fn a_report_gives_back_its_loads(
        loads in proptest::collection::vec([0..300u16, 0..300u16], 1..8),
        every in 1..9usize,
        afternoon in select(&["", " PM", " p. m.", " PM IST"][..]),
        mark in select(&[".", ","][..]),
    ) {
        let source = Source::parse("sar.txt", &report(&loads, every, afternoon, mark)).unwrap();
        for (cpu, column) in ["%user", "%user:0"].into_iter().enumerate() {
            let expected = Vec::from_iter(loads.iter().map(|pair| f64::from(pair[cpu]) + 0.5));
            prop_assert_eq!(source.series(Some(column)).unwrap().samples, expected);
        }
    }
}
