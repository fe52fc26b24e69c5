//! Puts the report's page together.

use super::comparison::Comparison;
use super::digest::Digest;
use super::run::{MOST_MEMBERS, Run};
use super::{findings, html, placement, plots, tables};
use crate::clock;
use crate::words::{bytes, count, figure, span};

/// Earlier runs are drawn only while the page stays under this many bytes.
const BUDGET: usize = 4_000_000;

/// The browser would refuse a script or a request even if one slipped into the page.
const POLICY: &str = "default-src 'none'; style-src 'unsafe-inline'; img-src data:";

pub fn page(digest: &Digest, damaged: u64, comparison: Option<&Comparison>) -> String {
    let mut links: Vec<(String, String)> = Vec::new();
    let mut body = String::new();
    let compared: String = comparison.map(Comparison::section).unwrap_or_default();
    for (place, run) in digest.drawn.iter().enumerate() {
        let section: String = section(run, place);
        if place > 0 && body.len() + section.len() + compared.len() > BUDGET {
            break;
        }
        body += &section;
        let began: String = clock::show(run.start, "%H:%M");
        links.push((format!("run{place}"), format!("{} {began}", html::named(&run.federation))));
    }
    if digest.runs > 1 {
        body += &format!("<section id=\"runs\">{}</section>\n", tables::runs(digest, links.len()));
        links.push(("runs".to_owned(), format!("All {} runs", digest.runs)));
    }
    links.extend(comparison.map(|_| ("comparison".to_owned(), "Simulator comparison".to_owned())));
    let link = |(id, label): &(String, String)| format!("<a href=\"#{id}\">{label}</a>");
    let links: String = links.iter().filter(|_| links.len() > 1).map(link).collect();
    let mut notes = String::new();
    if damaged > 0 {
        notes += &format!(" It skipped {} of torn or damaged records.", bytes(damaged));
    }
    if digest.strays > 0 {
        notes += &format!(" It left out {} outside any run.", count(digest.strays, "decision"));
    }
    let subject: String = digest
        .drawn
        .first()
        .map_or("Simulator comparison".to_owned(), |it| html::name(&it.federation));
    format!(
        "<!doctype html>\n<html lang=\"en\"><head><meta charset=\"utf-8\">\n\
         <meta http-equiv=\"Content-Security-Policy\" content=\"{POLICY}\">\n\
         <meta name=\"viewport\" content=\"width=device-width, initial-scale=1\">\n\
         <link rel=\"icon\" href=\"data:,\"><title>{subject} · Paceline report</title>\n\
         <style>\n{}</style></head>\n<body><header><h1>Paceline report</h1><nav>{links}</nav></header>\n\
         <main>{body}{compared}</main>\n<footer>Written by Paceline {}.{notes}</footer></body></html>\n",
        include_str!("style.css"),
        env!("CARGO_PKG_VERSION"),
    )
}

fn section(run: &Run, place: usize) -> String {
    let mut facts: Vec<String> = vec![
        format!("{} UTC", clock::show(run.start, clock::DATE_AND_TIME)),
        span(run.seconds()),
        match run.overflowed {
            true => format!("the first {MOST_MEMBERS} of its federates"),
            false => count(run.members.len(), "federate"),
        },
        count(run.machines.len(), "host"),
    ];
    facts.extend(
        run.speed(run.start, run.end)
            .map(|it| format!("{} of simulation time a second", figure(it))),
    );
    let parts: &[fn(&Run) -> String] = match run.samples {
        // One point makes no plot.
        ..2 => &[findings::cards, tables::federates, tables::moves],
        _ => &[
            findings::cards,
            plots::time,
            plots::lead,
            plots::shares,
            plots::loads,
            placement::timeline,
            tables::federates,
            tables::moves,
            tables::stalls,
        ],
    };
    format!(
        "<section id=\"run{place}\"><h2>{}</h2><p class=\"when\">{}</p>\n{}</section>\n",
        html::named(&run.federation),
        facts.join(" · "),
        String::from_iter(parts.iter().map(|part| part(run)))
    )
}
