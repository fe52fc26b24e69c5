//! What `sar`, `mpstat` and `vmstat` print. The files are from sysstat 12.6 and procps 4.0.

use paceline_series::{Series, Source};

fn file(name: &str) -> String {
    std::fs::read_to_string(format!("{}/tests/reports/{name}.txt", env!("CARGO_MANIFEST_DIR")))
        .unwrap()
}

fn read(text: &str, column: Option<&str>) -> anyhow::Result<Series> {
    Source::parse("report", text)?.series(column)
}

/// What the user is told of a text that is refused.
#[track_caller]
fn refusal(text: &str, column: Option<&str>) -> String {
    format!("{:#}", read(text, column).unwrap_err())
}

#[track_caller]
fn samples(text: &str, column: &str) -> Vec<f64> {
    read(text, Some(column)).unwrap().samples
}

const USER: [f64; 5] = [37.5, 35.82, 53.0, 43.72, 41.0];
const BARE: &str = "10:00:00  CPU  %user  %idle\n10:01:00  all  5.00  95.00\n\
                    10:02:00  all  7.00  93.00\n10:03:00  all  6.00  94.00\n";

#[test]
fn sar_gives_the_same_samples_in_every_language() {
    for name in ["en_US", "de_DE", "fr_FR", "fi_FI", "ja_JP", "ko_KR", "colours"] {
        let text = file(&format!("sar-{name}"));
        let Series { samples, gaps, notes, .. } = read(&text, Some("%user")).unwrap();
        assert_eq!((samples, gaps), (USER.to_vec(), 0), "{name}");
        assert!(notes[0].ends_with("averages, are left out: 2, from line 7"), "{notes:?}");
        assert!(notes.len() == 2 && notes[1].starts_with("line 9 is a restart"), "{notes:?}");
        let offered = "`%user`, `%nice`, `%system`, `%iowait`, `%steal`, `%idle`";
        assert!(refusal(&text, None).ends_with(&format!("--column: {offered}")));
    }
    assert_eq!(samples(&file("sadf"), "%user"), USER);
    assert_eq!(samples(&file("sadf"), "%user:1")[..3], [72.0, 71.29, 89.9]);
}

#[test]
fn a_report_needs_no_banner_and_may_have_other_separators() {
    for separator in ["  ", "\t", ",", ";"] {
        for column in ["%user", "USER", "%user:all", "3"] {
            assert_eq!(samples(&BARE.replace("  ", separator), column), [5.0, 7.0, 6.0]);
        }
    }
    let noon = "11:59:00 AM CPU %user\n11:59:30 AM all 1,5\n12:00:00 PM all 2\n\n\
                12:00:00 PM CPU %user\n12:00:30 PM all 3\n";
    assert_eq!(read(noon, None).unwrap().samples, [1.5, 2.0, 3.0]);
}

#[test]
fn each_section_and_each_cpu_or_device_has_its_own_series() {
    let sections = file("sar-sections");
    for (text, column, expected) in [
        (&sections, "%user", &[37.5, 35.82, 53.0][..]),
        (&sections, "%user:0", &[3.0, 0.0, 16.83]),
        (&sections, "ldavg-1", &[3.72, 3.72, 3.82]),
        (&sections, "%util", &[8.4, 0.8, 1.2]),
        (&sections, "tps:vda", &[47.0, 71.0, 21.0]),
        (&sections, "retrans/s:orsts/s", &[0.0; 3]),
        (&file("sar-human"), "%util:vda", &[8.4, 0.8, 1.2]),
        (&file("mpstat-ru_RU"), "%usr", &[38.0, 35.5]),
        (&file("mpstat-ru_RU"), "%sys:1", &[26.0, 28.0]),
        (&file("mpstat-topology"), "%usr", &[37.69, 36.0]),
        (&file("mpstat-topology"), "%nice:0", &[85.0, 84.0]),
        (&file("mpstat-topology"), "%nice:node-0", &[42.71, 42.0]),
    ] {
        assert_eq!(samples(text, column), expected, "{column}");
    }
    let notes = read(&sections, Some("%idle")).unwrap().notes;
    assert_eq!(notes[1], "`%idle` is the total; a single one has a name such as `%idle:0`");
}

#[test]
fn a_last_line_that_was_cut_short_is_left_out_with_a_note() {
    let series = read(&format!("{BARE}10:04:00  all  8."), Some("%user")).unwrap();
    assert_eq!(series.samples, [5.0, 7.0, 6.0]);
    assert_eq!(series.notes, ["line 5 is cut short, and is left out"]);
}

#[test]
fn what_is_doubtful_in_a_report_is_refused_with_the_cause() {
    let sections = file("sar-sections");
    let one = file("sar-de_DE");
    let choose = "2 columns could be the load; choose one with --column:";
    for (text, column, expected) in [
        (&sections, "rxpck/s", format!("{choose} `rxpck/s:lo`, `rxpck/s:ifb0`")),
        (&sections, "retrans/s", format!("{choose} `retrans/s:getatt/s`, `retrans/s:orsts/s`")),
        (&file("sar-human"), "kbavail", "line 4: `22.5G` is rounded to a unit".into()),
        (
            &(one.clone() + &one.replace("(vm)", "(b)")),
            "%user",
            "line 16: a report of `b` follows one of `vm`".into(),
        ),
        (&BARE.replace("7.00", "7.oo"), "%user", "line 3: `7.oo` is not a load".into()),
        (
            &BARE.replace("7.00", ""),
            "%idle",
            "line 3: it has 3 cells, and its header in line 1 has 4".into(),
        ),
        (&BARE.replace("10:02", "\0\0"), "%user", "it is not text".into()),
        (&file("vmstat-disks"), "2", "line 4: it is of another disk than line 3".into()),
        (
            &"time load\n10:00 oops\n10:01 5\n10:02 6\n".into(),
            "load",
            "line 2: `oops` is not a load".into(),
        ),
    ] {
        let error = refusal(text, Some(column));
        assert!(error.starts_with(&format!("report: {expected}")), "{error}");
    }
}

#[test]
fn vmstat_offers_its_idle_time() {
    let bare = "r b us sy id wa\n1 0 19 3 77 0\n2 0 25 2 72 1\n3 0 12 4 84 0\n4 0 12 4 84 0\n";
    assert!(refusal(bare, None).ends_with("`r`, `b`, `us`, `sy`, `id`, `wa`"));
    assert_eq!(read("id,load\n7,0.5\n3,0.25\n9,2\n", None).unwrap().samples, [0.5, 0.25, 2.0]);
    let summer = file("vmstat-repeated").replacen("UTC", "CEST", 1);
    for (text, expected) in [
        (file("vmstat-fr_FR"), &[8.0, 0.0][..]),
        (file("vmstat-wide"), &[8.0, 0.0, 0.0]),
        (file("vmstat-repeated"), &[6.0, 0.0, 0.0, 0.0, 0.0, 0.0]),
        (summer, &[6.0, 0.0, 0.0, 0.0, 0.0, 0.0]),
        (file("vmstat-stamped"), &[6.0, 0.0]),
    ] {
        assert!(refusal(&text, None).contains("`us`, `sy`, `id`, `wa`"), "{text}");
        assert_eq!(samples(&text, "id"), expected, "{text}");
    }
    let series = read(&file("vmstat-repeated"), Some("13")).unwrap();
    assert_eq!(series.samples, [76.0, 91.0, 92.0, 79.0, 74.0, 93.0]);
    assert!(matches!(&series.notes[..], [note] if note.contains("averages since boot")));
}

#[test]
fn a_report_with_too_many_series_is_refused() {
    let rows: String = (0..50_001).map(|cpu| format!("10:00:01 {cpu} 1 2\n")).collect();
    let error = refusal(&format!("10:00:00 CPU %usr %idle\n{rows}"), None);
    assert!(error.starts_with("report: it is over the limit of 100000 series"), "{error}");
}
