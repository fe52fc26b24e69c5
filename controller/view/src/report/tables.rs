//! The report's tables: federates, moves, stalls and runs.

use paceline_history::{Event, Outcome};

use super::digest::{Digest, Listing};
use super::html::{self, named, table};
use super::run::{Member, Run};
use crate::clock;
use crate::words::{self, bytes, fixed, percent, span};

const MOST_FEDERATES: usize = 300;

/// Says that a table is cut short, if it is.
fn part(shown: usize, all: u64) -> String {
    if (shown as u64) < all { format!(" These are {shown} of {all}.") } else { String::new() }
}

pub fn federates(run: &Run) -> String {
    let row = |it: &Member| {
        [
            named(&it.last.name),
            named(&it.last.host),
            it.parts().map_or("-".to_owned(), html::split),
            it.parts().map_or("-".to_owned(), |parts| percent(parts[0])),
            percent(it.blocking as f64 / run.samples as f64),
            fixed(it.share.mean()),
            it.rollbacks().to_string(),
            words::time(it.last.time),
        ]
    };
    let headings: [&str; 8] = [
        "Federate",
        "Last host",
        "Wall time",
        "#Useful",
        "#Waited for",
        "#Share",
        "#Rollbacks",
        "#Time",
    ];
    let members: &[Member] = &run.members[..run.members.len().min(MOST_FEDERATES)];
    let body: String =
        html::folded(members, 10, "federates", |it| table(headings, it.iter().map(row)));
    let about = format!(
        "Each federate over the whole run. Those that the others waited for most come first.{}",
        part(members.len(), run.members.len() as u64)
    );
    html::figure("Where the time went", &about, &html::split_legend(), &body)
}

pub fn moves(run: &Run) -> String {
    let row = |it: &&Event| {
        let outcome: String = match &it.outcome {
            Outcome::Moved { pause_ms, bytes: size, carrier } => format!(
                "moved <small>{}, {} by {}</small>",
                span(pause_ms / 1e3),
                bytes(*size),
                html::name(carrier)
            ),
            other => words::outcome(other).to_owned(),
        };
        let route = format!("{} → {}", named(&it.from), named(&it.to));
        let why = format!("<p>{}</p>", html::text(&words::reason(it)));
        [span(it.at - run.start), named(&it.federate), route, outcome, why]
    };
    let events: Vec<&Event> = run.moves.latest.iter().collect();
    if events.is_empty() {
        return String::new();
    }
    let headings: [&str; 5] = ["#After", "Federate", "Hosts", "Outcome", "Why"];
    let body: String =
        html::folded(&events, 10, "decisions", |it| table(headings, it.iter().map(row)));
    let about = format!("What was decided, and why.{}", part(events.len(), run.moves.count()));
    html::figure("Moves", &about, "", &body)
}

pub fn stalls(run: &Run) -> String {
    if run.stalls.count == 0 {
        return String::new();
    }
    let rows = run.stalls.longest.iter().map(|(began, it)| {
        let who: String = html::text(&it.awaited);
        [span(began - run.start), span(it.seconds), format!("<p>{who}</p>")]
    });
    let about = format!(
        "When the federation stopped advancing, the longest first.{}",
        part(run.stalls.longest.len(), run.stalls.count)
    );
    html::figure("Stalls", &about, "", &table(["#After", "#Lasted", "Waiting for"], rows))
}

/// The first `drawn` runs have sections of their own.
pub fn runs(digest: &Digest, drawn: usize) -> String {
    let row = |(place, it): &(usize, &Listing)| {
        let name: String = named(&it.federation);
        let since: String = clock::show(it.start.floor(), clock::TYPED);
        let until: String = clock::show(it.end.ceil(), clock::TYPED);
        [
            if *place < drawn { format!("<a href=\"#run{place}\">{name}</a>") } else { name },
            span(it.end - it.start),
            it.members.to_string(),
            it.moves.to_string(),
            it.stalls.to_string(),
            format!("<code>--since {since} --until {until}</code>"),
        ]
    };
    let listed: Vec<(usize, &Listing)> = digest.listed.iter().enumerate().collect();
    let headings: [&str; 6] =
        ["Federation", "#Length", "#Federates", "#Moves", "#Stalls", "When, in UTC"];
    let body: String = html::folded(&listed, 12, "runs", |it| table(headings, it.iter().map(row)));
    let about = format!(
        "The latest first.{} For a page about one alone, give its flags to <code>paceline report</code>.",
        part(listed.len(), digest.runs)
    );
    html::figure("Runs in this history", &about, "", &body)
}
