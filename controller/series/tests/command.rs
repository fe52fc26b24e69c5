//! What `paceline forecast` prints.

use clap::Parser;
use paceline_forecast::Model;
use paceline_series::command::{Args, run};
use serde_json::{Value, json};

#[derive(Debug, Parser)]
struct Line {
    #[command(flatten)]
    arguments: Args,
}

fn printed(text: &str, flags: &[&str]) -> String {
    let file = tempfile::NamedTempFile::new().unwrap();
    std::fs::write(&file, text).unwrap();
    let line = Line::parse_from([&["forecast", file.path().to_str().unwrap()], flags].concat());
    let mut out = Vec::new();
    run(line.arguments, &mut out).unwrap();
    String::from_utf8(out).unwrap()
}

fn column(loads: impl Iterator<Item = u32>) -> String {
    loads.map(|load| format!("{load}\n")).collect()
}

#[test]
fn csv_has_a_row_for_each_sample_with_the_forecasts_made_on_seeing_it() {
    let last = printed("load\n0.5\nn/a\n2\n", &["--csv", "--model", "LAST"]);
    assert_eq!(last, "value,h1,h3,h5\n0.5,0.5,0.5,0.5\n2,2,2,2\n");
    // The level is 3.6 and the trend 1.296.
    let holt = printed("0\n10\n", &["--csv", "--model", "holt"]);
    let row = holt.lines().nth(2).unwrap().split(',').map(|cell| cell.parse::<f64>().unwrap());
    let rounded: Vec<f64> = row.map(|cell| (cell * 1e6).round() / 1e6).collect();
    assert_eq!(rounded, [10.0, 4.896, 7.488, 10.08]);
}

#[test]
fn csv_uses_auto_unless_told() {
    let text = column((0..30).map(|step| step * 7 % 11));
    assert_eq!(printed(&text, &["--csv"]), printed(&text, &["--csv", "--model", "auto"]));
    assert_ne!(printed(&text, &["--csv"]), printed(&text, &["--csv", "--model", "holt"]));
}

#[test]
fn no_row_depends_on_a_later_sample() {
    let past = column((0..60).map(|step| step * 7 % 11));
    for (name, _) in Model::NAMED {
        let rows = |text: &str| printed(text, &["--csv", "--model", name]);
        let early = rows(&past);
        assert_eq!(early.lines().count(), 61);
        for future in ["0\n0\n0\n0\n0\n", "900\n-5\n3\n"] {
            assert!(rows(&format!("{past}{future}")).starts_with(&early), "{name}");
        }
    }
}

#[test]
fn the_table_has_every_model_at_every_horizon() {
    let table = printed(&format!("cpu\nNaN\n{}", column(0..40)), &[]);
    let lines: Vec<&str> = table.lines().collect();
    assert!(lines[0].ends_with("Samples: 40, the first 20 not scored. Gaps skipped: 1."));
    assert_eq!(lines[1], "Column: cpu");
    let rows: Vec<Vec<&str>> =
        lines[3..].iter().map(|it| it.split_whitespace().collect()).collect();
    assert_eq!(rows[0], ["model", "h1", "h3", "h5", "h1/holt", "h3/holt", "h5/holt"]);
    assert!(rows[1..].iter().map(|row| row[0]).eq(Model::NAMED.iter().map(|(name, _)| *name)));
    let errors: Vec<f64> = rows[2][1..4].iter().map(|cell| cell.parse().unwrap()).collect();
    assert_eq!((&errors[..], &rows[3][4..]), (&[1.0, 3.0, 5.0][..], &["1.00"; 3][..]));
}

#[test]
fn json_has_null_where_the_series_is_too_short() {
    let found: Value =
        serde_json::from_str(&printed("0\n10\n", &["--json", "--model", "last"])).unwrap();
    let last =
        json!({"model": "last", "error": [10.0, null, null], "over_holt": [1.0, null, null]});
    let expected = json!({
        "column": "1", "samples": 2, "gaps": 0, "warm_up": 0, "horizons": [1, 3, 5], "models": [last]
    });
    assert_eq!(found, expected);
}

#[test]
fn a_wrong_call_is_refused() {
    let refusal = |flags: [&str; 2]| {
        Line::try_parse_from(["forecast", "load.csv", flags[0], flags[1]]).unwrap_err().to_string()
    };
    assert!(
        refusal(["--model", "arima"]).contains("auto, last, holt, cutoff, rtv, ssv, ssrt, gav")
    );
    assert!(refusal(["--csv", "--json"]).contains("cannot be used with"));
}

#[test]
fn a_missing_file_is_named() {
    let line = Line::parse_from(["forecast", "no-such-file.csv"]);
    let error = format!("{:#}", run(line.arguments, &mut Vec::new()).unwrap_err());
    assert!(error.starts_with("no-such-file.csv: No such file"), "{error}");
}
