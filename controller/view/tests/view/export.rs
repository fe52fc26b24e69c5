//! Exports, read back as other tools would read them.

use std::collections::HashMap;

use paceline_history::Record;
use paceline_text::plain;
use serde_json::Value;

use crate::*;

fn rows(place: &Place, table: &str) -> Vec<HashMap<String, String>> {
    let text = place.run(&format!("export --format csv --table {table}")).unwrap();
    assert!(!acts_on_a_terminal(&text));
    csv::Reader::from_reader(text.as_bytes()).deserialize().map(Result::unwrap).collect()
}

fn trace(place: &Place) -> Vec<Value> {
    let text = place.run("export --format perfetto").unwrap();
    assert!(!acts_on_a_terminal(&text));
    serde_json::from_str::<Value>(&text).unwrap()["traceEvents"].as_array().unwrap().clone()
}

#[test]
fn csv_has_a_row_for_each_item_of_each_sample() {
    let place = Place::with(samples(0..4, 3));
    let federates = rows(&place, "federates");
    assert_eq!((federates.len(), rows(&place, "hosts").len()), (12, 8));
    let cells =
        ["utc", "name", "rollbacks", "rolled_back", "round_trip"].map(|it| &*federates[4][it]);
    assert_eq!(cells, ["2026-01-01T00:00:02.000Z", "ship", "3", "0.2", ""]);
    let none = place.run("export --format csv --table events").unwrap();
    assert_eq!(
        none,
        "at,utc,federate,federation,from,to,reason,outcome,pause_ms,bytes,carrier,cause\n"
    );

    assert_eq!(place.run("export --format csv --out @/all.csv").unwrap(), "");
    let written = std::fs::read_to_string(place.path("all.csv")).unwrap();
    assert_eq!(written, place.run("export --format csv").unwrap());
}

#[test]
fn a_table_has_its_headings_when_only_an_event_was_chosen() {
    let place = Place::with([Record::Event(awkward("radar", 0).1)]);
    let text = place.run("export --format csv --table stalls").unwrap();
    assert_eq!(text, "at,utc,federation,federate,activity,seconds\n");
}

#[test]
fn awkward_names_are_never_formulas_in_csv() {
    for name in awkward_names().into_iter().chain(["+1", "-1", "@a", " =1"].map(str::to_owned)) {
        let place = Place::with(awkward_history(&name));
        for (table, column) in
            [("federates", "name"), ("hosts", "name"), ("events", "reason"), ("stalls", "federate")]
        {
            let rows = rows(&place, table);
            assert_eq!(rows[0][column].trim_start_matches('\''), plain(&name));
            let mut cells = rows.iter().flat_map(HashMap::values);
            assert!(!cells.any(|it| it.trim().starts_with(['=', '+', '-', '@'])), "{name}");
        }
    }
}

#[test]
fn json_lines_give_back_awkward_names_exactly() {
    for name in awkward_names() {
        let records = awkward_history(&name);
        let text = Place::with(records.clone()).run("export --format jsonl").unwrap();
        assert!(!acts_on_a_terminal(&text));
        assert_eq!(text.lines().count(), records.len());
        for (line, record) in text.lines().zip(&records) {
            let mut read: Value = serde_json::from_str(line).unwrap();
            assert_eq!(read.as_object_mut().unwrap().remove("version").unwrap(), 1);
            // Through text as well, since parsing may change a float's last digit.
            assert_eq!(read, serde_json::to_string(record).unwrap().parse::<Value>().unwrap());
        }
    }
}

#[test]
fn a_history_of_version_1_is_exported_with_nothing_invented_and_its_json_still_reads() {
    let place = Place::with([]);
    let old = include_bytes!("../../../history/tests/version-1.history");
    std::fs::write(place.path("history/00000001.history"), old).unwrap();
    let text = place.run("export --format jsonl").unwrap();
    let mut line: Value = text.lines().next().unwrap().parse().unwrap();
    let sample = &mut line["sample"];
    let whole: Sample = serde_json::from_value(sample.clone()).unwrap();
    for key in ["warning", "lookahead", "regulating", "constrained"] {
        assert_eq!(sample["federates"][0].as_object_mut().unwrap().remove(key), Some(Value::Null));
    }
    let host = sample["hosts"][0].as_object_mut().unwrap();
    assert_eq!(host.remove("reachable"), Some(Value::Bool(true)));
    assert_eq!(host.remove("isolation"), Some(Value::Null));
    assert_eq!(serde_json::from_value::<Sample>(sample.clone()).unwrap(), whole);
}

#[test]
fn a_trace_has_nested_slices_for_stays_and_activities() {
    let moving = (0..6).map(|cycle| {
        let mut sample = made::sample(cycle, u32::from(cycle < 5), 2);
        sample.federates.iter_mut().for_each(|it| it.host = format!("node{}", cycle / 3));
        Record::Sample(sample)
    });
    let events = trace(&Place::with(moving));
    let edges = events.iter().filter(|it| it["ph"] == "B" || it["ph"] == "E");
    let edges: Vec<_> =
        edges.map(|it| format!("{} {} {}", it["ph"], it["ts"], it["name"])).collect();
    let stay = |host, from, to| {
        let outer = format!("on {host}");
        let inner = "computing, others wait";
        [("B", from, &*outer), ("B", from, inner), ("E", to, inner), ("E", to, &*outer)]
            .map(|(phase, at, name)| format!("{phase:?} {at} {name:?}"))
    };
    assert_eq!(edges, [stay("node0", 0, 6_000_000), stay("node1", 6_000_000, 10_000_000)].concat());
    assert!(events.iter().any(|it| it["ph"] == "C" && it["args"]["time"] == 400.0));
}

#[test]
fn awkward_names_are_text_in_a_trace() {
    for name in awkward_names() {
        let events = trace(&Place::with(awkward_history(&name)));
        let thread = format!("{0} ({0}:1000)", plain(&name));
        assert!(events.iter().any(|it| it["args"]["name"] == thread), "{name:?}");
        let [begun, ended] =
            ["B", "E"].map(|phase| events.iter().filter(|it| it["ph"] == phase).count());
        assert_eq!((begun, ended), (5, 5));
    }
}

#[test]
fn a_closed_pipe_reaches_the_caller_as_itself() {
    let place = Place::with(samples(0..20, 10));
    for format in ["csv", "jsonl", "perfetto"] {
        let Command::Export(arguments) =
            Command::parse_from(["paceline", "export", "--format", format])
        else {
            unreachable!()
        };
        let (_, mut pipe) = std::io::pipe().unwrap();
        // A child that another test is starting may hold the other end for a moment.
        while std::io::Write::write(&mut pipe, b"x").is_ok() {}
        let error = paceline_view::export::command::run(arguments, place.0.path(), &mut pipe);
        let kind = error.unwrap_err().downcast::<std::io::Error>().unwrap().kind();
        assert_eq!(kind, std::io::ErrorKind::BrokenPipe);
    }
}
