//! The conclusions about a run, in plain words.

use paceline_history::Outcome;

use super::html::{self, named};
use super::run::{self, Member, Run};
use super::series::Mean;
use super::tallies::Moves;
use crate::words::{bytes, count, figure, fixed, percent, span};

/// A federate is the bottleneck if others waited for it in this part of the samples.
const BOTTLENECK: f64 = 0.25;

/// Others are named with it if they were waited for at least this fraction as often.
const ALIKE: f64 = 0.75;

/// A host with this load has no CPU to spare.
const FULL: f64 = 0.85;

const NOBODY: &str = "No one federate held the others back.";

/// A headline and the sentences under it, as markup.
type Finding = (String, Vec<String>);

pub fn cards(run: &Run) -> String {
    let cards: [(&str, Finding); 4] = [
        ("The bottleneck", bottleneck(run)),
        ("The waste", waste(run)),
        ("Stalls", stalls(run)),
        ("What Paceline did", actions(run)),
    ];
    let card = |(topic, (headline, more)): (&str, Finding)| {
        format!("<article><h3>{topic}</h3><h4>{headline}</h4><p>{}</p></article>\n", more.join(" "))
    };
    format!("<div class=\"findings\">{}</div>", cards.map(card).concat())
}

fn bottleneck(run: &Run) -> Finding {
    let part = |it: &Member| it.blocking as f64 / run.samples as f64;
    let mut more: Vec<String> = Vec::new();
    let most: f64 = run.members.first().map_or(0.0, part);
    let alike: usize = run.members.iter().take_while(|it| part(it) >= ALIKE * most).count();
    let headline: String = match &run.members[..] {
        [first, second, ..] if most >= BOTTLENECK && alike > 1 => {
            let [first, second] = [first, second].map(|it| named(&it.last.name));
            let least: String = percent(part(&run.members[alike - 1]));
            let most: String = percent(most);
            let often: String = if least == most { most } else { format!("{least} to {most}") };
            more.push(format!("Each was waited for during {often} of the run."));
            more.extend(diagnosis(&run.members[0], &first));
            match alike {
                _ if alike == run.members.len() => NOBODY.to_owned(),
                2 => format!("The others waited for {first} and {second}."),
                _ => format!("The others waited for {first} and {} more.", alike - 1),
            }
        }
        [first, rest @ ..] if part(first) >= BOTTLENECK => {
            more.extend(diagnosis(first, "It"));
            more.extend(rest.first().filter(|it| part(it) >= 0.1).map(|it| {
                format!("Next came {}, at {}.", named(&it.last.name), percent(part(it)))
            }));
            let name: String = named(&first.last.name);
            format!("The others waited for {name} during {} of the run.", percent(part(first)))
        }
        [first, ..] if first.blocking > 0 => {
            let name: String = named(&first.last.name);
            let part: String = percent(part(first));
            more.push(format!("The longest wait was for {name}, during {part} of the run."));
            NOBODY.to_owned()
        }
        _ => "No measured federate was waited for.".to_owned(),
    };
    if let [(most, _, busiest), .., (least, _, idlest)] = super::plots::busiest(run)[..] {
        more.push(format!(
            "Mean loads ran from {} on {} to {} on {}.",
            fixed(Some(least)),
            named(&idlest.name),
            fixed(Some(most)),
            named(&busiest.name)
        ));
    }
    (headline, more)
}

/// Why the bottleneck was slow, and what would help.
fn diagnosis(member: &Member, subject: &str) -> Option<String> {
    let [useful, rolled_back, rti, waiting] = member.parts()?;
    let load: Option<f64> = member.load.get();
    let (part, what): (f64, String) = if useful >= 0.8 {
        (
            useful,
            "on useful work, so only faster code, a faster core or splitting it up will help"
                .into(),
        )
    } else if rolled_back >= rti.max(waiting) {
        (rolled_back, "on work that was rolled back; it may be running too far ahead".into())
    } else if rti >= waiting {
        (rti, "inside RTI calls; <code>paceline top</code> counts them by service".into())
    } else if load.is_some_and(|load| load >= FULL) {
        (waiting, format!("waiting, on a host loaded to {}; more cores would help", fixed(load)))
    } else {
        (waiting, "waiting: asleep, blocked, polling or in line for a CPU".into())
    };
    Some(format!("{subject} spent {} of its time {what}.", percent(part)))
}

fn waste(run: &Run) -> Finding {
    let total = |part: usize| {
        run.members.iter().map(|it| &it.split[part]).fold(Mean::default(), Mean::merge)
    };
    let Some(parts @ [useful, rolled_back, rti, waiting]) = run::parts([0, 1, 2, 3].map(total))
    else {
        return ("The run was too short to tell.".to_owned(), Vec::new());
    };
    let mut more: Vec<String> = vec![format!(
        "{}Waiting took {}, RTI calls {} and work that was rolled back {}.",
        html::split(parts),
        percent(waiting),
        percent(rti),
        percent(rolled_back)
    )];
    let rollbacks: u64 = run.members.iter().map(Member::rollbacks).fold(0, u64::saturating_add);
    let lost = |it: &Member| it.split[1].get().unwrap_or(0.0);
    let worst: Option<&Member> = run.members.iter().max_by(|a, b| lost(a).total_cmp(&lost(b)));
    more.extend(worst.filter(|_| rollbacks > 0).map(|it| {
        let all: String = count(rollbacks, "rollback");
        let name: String = named(&it.last.name);
        format!("In {all}, {name} lost the most: {} of its time.", percent(lost(it)))
    }));
    (format!("Useful work took {} of the federates' time.", percent(useful)), more)
}

fn stalls(run: &Run) -> Finding {
    let Some((began, longest)) = run.stalls.longest.first() else {
        return ("No stall was recorded.".to_owned(), Vec::new());
    };
    let all: String = span(run.stalls.seconds);
    let times: u64 = run.stalls.count;
    let (headline, which): (String, String) = match times {
        1 => (format!("The federation stalled once, for {all}."), "It".to_owned()),
        _ => (
            format!("The federation stalled {times} times, for {all} in all."),
            format!("The longest stall, of {},", span(longest.seconds)),
        ),
    };
    let after: String = span(began - run.start);
    let who: String = html::text(&longest.awaited);
    (headline, vec![format!("{which} began {after} into the run. The others waited for {who}.")])
}

fn actions(run: &Run) -> Finding {
    let Moves { moved, advised, refused, longest_pause, between, latest, .. } = &run.moves;
    let paced: usize = run.members.iter().filter(|it| it.share.mean().is_some()).count();
    let headline: String = match (paced, *moved) {
        (0, 0) => "It only measured.".to_owned(),
        (_, 0) => format!("It paced {} and moved none.", count(paced, "federate")),
        (0, _) => format!("It made {}.", count(*moved, "move")),
        _ => format!("It paced {} and made {}.", count(paced, "federate"), count(*moved, "move")),
    };
    let mut more: Vec<String> = Vec::new();
    if let Some((first, last)) = *between {
        let size: String = bytes(run.moves.bytes);
        let pause: String = span(*longest_pause);
        more.push(match moved {
            1 => format!("The move carried {size} and paused its federate for {pause}."),
            _ => format!("They carried {size}, and the longest pause was {pause}."),
        });
        if let (Some(before), Some(after)) = (run.speed(run.start, first), run.speed(last, run.end))
        {
            let [first, last] = if *moved == 1 { ["it", "it"] } else { ["the first", "the last"] };
            let [before, after] = [before, after].map(figure);
            more.push(format!(
                "Simulation time advanced by {before} a second before {first}, and by {after} after {last}."
            ));
        }
    }
    more.extend((*advised > 0).then(|| format!("It advised {}.", count(*advised, "move"))));
    if *refused > 0 {
        let cause: Option<String> = latest.iter().rev().find_map(|it| match &it.outcome {
            Outcome::Refused { cause } => {
                Some(format!(": {}", html::text(cause.trim_end_matches('.'))))
            }
            _ => None,
        });
        let which: &str = if *refused > 1 && cause.is_some() { ", most recently" } else { "" };
        more.push(format!(
            "It failed in {} to move a federate{which}{}.",
            count(*refused, "attempt"),
            cause.unwrap_or_default()
        ));
    }
    let mut ways: Vec<String> =
        run.machines.iter().filter_map(|it| it.shares.as_deref()).map(html::name).collect();
    ways.sort();
    ways.dedup();
    if paced > 0 && !ways.is_empty() {
        more.push(format!("Shares were applied by {}.", ways.join(" and ")));
    }
    (headline, more)
}
