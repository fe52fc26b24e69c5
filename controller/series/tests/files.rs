//! Text files as people and programs save them.

use paceline_series::{MOST_BYTES, MOST_COLUMNS, MOST_ROWS, Series, Source};

const LOADS: [f64; 4] = [12.5, 7.25, 40.0, 9.75];

fn read(text: &str, column: Option<&str>) -> anyhow::Result<Series> {
    Source::parse("load.csv", text)?.series(column)
}

/// What the user is told of a text that is refused.
#[track_caller]
fn refusal(text: &str, column: Option<&str>) -> String {
    format!("{:#}", read(text, column).unwrap_err())
}

#[test]
fn every_layout_gives_the_same_samples() {
    for text in [
        "12.5\n7.25\n40\n9.75",
        "\n  12.5\t\n\n7.25 \n\n\n40\n9.75\n\n",
        "12,5\n7,25\n40\n9,75\n",
        "load\n\"12,5\"\n\"7,25\"\n\"40,0\"\n\"9,75\"\n",
        "Load of node7, March 2024\n\nLOAD\n12,5 %\n7,25 %\n40,0 %\n9,75 %\n",
        "# every 2 s\n12.5%\n7.25%\n# restarted\n40%\n9.75%\n",
        "```\n１２．５\n7.25\n4e1\n+9.75\n```\n",
        "0,12.5\n1,7.25\n2,40\n3,9.75\n",
        ",load\n0,12.5\n1,7.25\n2,40\n3,9.75\n",
        "Report,2024\n,,\nTIME,Load,\n0,12.5,\n1,7.25,\n,,\n2,40,\n3,9.75,\n",
        "Load of node7, March\nseconds,load\n0,12.5\n2,7.25\n5,40\n6,9.75\n",
        "sep=;\nZeit;Last\n10:00;12,5\n10:01;7,25\n10:02;40\n10:03;9,75\n",
        "time\tload\ns\t%\n0\t12,5\n1\t7,25\n2\t40\n3\t9,75\n",
        "time,host,cpu\nUTC,name,%\n10:00,a,12.5\n10:01,a,7.25\n10:02,a,40\n10:03,a,9.75\n",
        "time (s),load\n0,12.5\n1,7.25\ntime (s),load\n2,40\n3,9.75\nMax,40\nTotal,69.5\n",
        "host,load\nmax,12.5\nmax,7.25\nmax,40\nmax,9.75\n",
        "note,load\n\"a, b\",12.5\n\"two\nlines\",7.25\nc,40\nd,9.75\n",
        "| t | load |\n|---|---|\n| 0 | 12.5 |\n| 1 | 7.25 |\n| 2 | 40 |\n| 3 | 9.75 |\n",
        "#  time  load\n   0  12.5\n   1  7.25\n   2  40\n   3  9.75\n",
        "date,value\n2024-03-04,9.75\n2024-03-03,40\n2024-03-02,7.25\n2024-03-01,12.5\n",
    ] {
        let found = read(text, None).ok().map(|series| (series.samples, series.gaps));
        assert_eq!(found, Some((LOADS.to_vec(), 0)), "{text}");
    }
}

#[test]
fn every_encoding_gives_the_same_samples() {
    let text = "Durée;Mémoire\r\n5;12,5\r\n3;7,25\r\n4;40\r\n1;9,75\r\n";
    let marked = format!("\u{feff}{text}");
    let wide = |text: &str, unit: fn(u16) -> [u8; 2]| text.encode_utf16().flat_map(unit).collect();
    let saved: [Vec<u8>; 6] = [
        marked.clone().into_bytes(),
        wide(&marked, u16::to_le_bytes),
        wide(&marked, u16::to_be_bytes),
        wide(text, u16::to_le_bytes),
        text.chars().map(|letter| letter as u8).collect(),
        text.replace('\n', "").into_bytes(),
    ];
    let file = tempfile::NamedTempFile::new().unwrap();
    for bytes in saved {
        std::fs::write(&file, &bytes).unwrap();
        let source = Source::open(file.path()).unwrap();
        assert_eq!(source.series(Some("MÉMOIRE")).unwrap().samples, LOADS, "{bytes:?}");
        assert_eq!(source.series(Some("durée")).unwrap().samples, [5.0, 3.0, 4.0, 1.0]);
    }
}

#[test]
fn missing_samples_are_counted_and_skipped() {
    for (text, samples, gaps) in [
        ("t,load\n0,\n1,5.5\n2,NaN\n3,n/a\n4,#DIV/0!\n5,6\n", [5.5, 6.0], 4),
        ("inf\n1\n2\n", [1.0, 2.0], 1),
        ("time,load\n1,5\n2\n3,4\n", [5.0, 4.0], 1),
    ] {
        let series = read(text, None).unwrap();
        assert_eq!((series.samples, series.gaps), (samples.to_vec(), gaps), "{text}");
    }
}

#[test]
fn other_cells_settle_whether_a_mark_groups_thousands() {
    let samples = |text| read(text, None).unwrap().samples;
    assert_eq!(samples("t;load\n0;1.234\n1;0.5\n"), [1.234, 0.5]);
    assert_eq!(samples("t;load\n0;1.234\n1;999,5\n"), [1234.0, 999.5]);
}

#[test]
fn a_column_is_chosen_by_name_or_number() {
    let text = "time,Cpu Percent,mem\n0,5,70\n1,6,71\n";
    for column in ["Cpu Percent", "cpu percent", "CPU_PERCENT", "2"] {
        assert_eq!(read(text, Some(column)).unwrap().samples, [5.0, 6.0], "{column}");
    }
}

#[test]
fn a_doubtful_column_is_refused_with_the_candidates() {
    let choose = "choose one with --column:";
    for (text, column, expected) in [
        (
            "time,host,cpu,mem\n0,a,5,70\n1,a,6,71\n",
            None,
            format!("2 columns could be the load; {choose} `cpu`, `mem`"),
        ),
        ("0.5,70\n0.4,71\n", None, format!("2 columns could be the load; {choose} `1`, `2`")),
        (
            "time,cpu,mem\n0,5,70\n",
            Some("gpu"),
            format!("it has no column `gpu`; {choose} `cpu`, `mem`"),
        ),
        (
            "a,a\n5.5,7\n",
            Some("a"),
            format!("2 columns could be the load; {choose} `1` (named `a`), `2` (named `a`)"),
        ),
        (
            "a\x1b[2J,b\n5.5,7\n",
            None,
            format!("2 columns could be the load; {choose} `a\\u{{1b}}[2J`, `b`"),
        ),
    ] {
        assert_eq!(refusal(text, column), format!("load.csv: {expected}"));
    }
}

#[test]
fn a_mistake_is_refused_with_its_cause_and_line() {
    for (text, expected) in [
        ("", "it has no column of numbers"),
        ("time,load\n", "it has no column of numbers"),
        ("time,load\n1,high\n2,low\n", "its only numbers are times"),
        ("PK\x03\x04\0\0", "it is not text"),
        ("[1, 2, 3]\n", "it is JSON"),
        ("1\n\n2\nabc\n4\n", "line 4: `abc` is not a load"),
        ("time,load\n\n0,oops\n1,4\n2,3\n", "line 3: `oops` is not a load"),
        ("1\n1e999\n", "line 2: `1e999` is not a load"),
        ("time,load\n1,12,5\n2,13\n3,11\n", "line 2: it has 3 cells where others have 2"),
        ("t,load\n0,1.5\n1,\"2.5\n2,3.5\n", "line 3: a quotation mark opens and never closes"),
        ("t;load\n0;950\n1;1.234\n", "line 3: the `.` in `1.234` may mark decimals or thousands"),
        ("0,5\n1,7\n2,3\n", "`0,5` may be one number with a decimal comma, or a time and a load"),
    ] {
        let error = refusal(text, None);
        assert!(error.starts_with(&format!("load.csv: {expected}")), "{text}: {error}");
    }
}

#[test]
fn a_guess_comes_with_a_note() {
    for (text, column, expected) in [
        ("0,5\n0,7\n0,25\n", None, "`0,5` is read as one number with a decimal comma"),
        ("about 0.5\n0.7\n0.6\n0.8\n", None, "line 1: `about 0.5` is taken for a header"),
        ("load\n1x\n2\n", None, "line 2: `1x` is taken for a header"),
        ("t,load\n0,1.5\n1,2\nMean,1.75\n", None, "line 4 sums up the others"),
        ("t,load\n1,1.5\n0,2\n", None, "its times run backwards"),
        ("t,host,load\n0,a,5\n0,b,50\n1,a,6\n", None, "line 3 repeats a time under another label"),
        ("t,load\n0,12,5\n1,13,5\n", Some("load"), "its header has 2 names for 3 cells"),
    ] {
        let notes = read(text, column).unwrap().notes;
        assert!(matches!(&notes[..], [note] if note.starts_with(expected)), "{text}: {notes:?}");
    }
}

#[test]
fn a_file_past_a_limit_is_refused() {
    let wide = "0.5,".repeat(MOST_COLUMNS) + "0.5";
    let error = refusal(&wide, None);
    assert_eq!(error, "load.csv: line 1: it is over the limit of 1000 columns");
    let error = refusal(&"1\n".repeat(MOST_ROWS + 1), None);
    assert_eq!(error, "load.csv: it is over the limit of 1000000 rows");
    let file = tempfile::NamedTempFile::new().unwrap();
    file.as_file().set_len(MOST_BYTES as u64 + 1).unwrap();
    let error = format!("{:#}", Source::open(file.path()).unwrap_err());
    assert!(error.ends_with(": it is over the limit of 33554432 bytes"), "{error}");
}
