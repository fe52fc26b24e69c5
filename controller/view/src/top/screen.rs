//! What the live view knows, and how news changes it.

use std::cmp::Ordering;
use std::collections::VecDeque;
use std::time::Duration;

use anyhow::Result;
use paceline_history::{Federate, Sample};
use paceline_text::plain;

use super::Snapshot;
use crate::same;

/// A controller that says nothing for this long is reported.
const SILENCE: Duration = Duration::from_secs(3);

/// How long a [`Notice::Info`] stays.
const NOTICE: Duration = Duration::from_secs(5);

/// Rates of calls are taken over this many answers.
const RATE_WINDOW: usize = 8;

/// A message in the last line.
pub(super) enum Notice {
    Info(String),
    /// It stays until the next key.
    Failure(String),
}

/// What a [`Source`](super::Source) answered.
pub enum News {
    /// The cluster.
    Snapshot(Result<Snapshot>),
    /// A federate's calls.
    Calls(Federate, Result<Vec<(String, u64)>>),
    /// The end of a federate's move to a host.
    Moved(Federate, String, Result<()>),
}

#[derive(Clone, Copy, Default, PartialEq, Eq)]
pub(super) enum Sort {
    #[default]
    Name,
    Host,
    Time,
    Speed,
    Lead,
    Share,
    Rollbacks,
    Useful,
}

impl Sort {
    pub const ALL: [Self; 8] = {
        use Sort::{Host, Lead, Name, Rollbacks, Share, Speed, Time, Useful};
        [Name, Host, Time, Speed, Lead, Share, Rollbacks, Useful]
    };

    /// Whether the largest comes first, unless the user reverses it.
    pub fn descends(self) -> bool {
        matches!(self, Self::Share | Self::Rollbacks | Self::Useful)
    }

    fn compare(self, a: &Federate, b: &Federate, reversed: bool) -> Ordering {
        let figure = |it: &Federate| match self {
            Self::Name | Self::Host => Some(0.0),
            Self::Time => it.time,
            Self::Speed => it.speed,
            Self::Lead => it.lead,
            Self::Share => it.share,
            Self::Rollbacks => Some(it.rollbacks as f64),
            Self::Useful => it.split.map(|split| split.useful),
        };
        let order: Ordering = match (self, figure(a), figure(b)) {
            (Self::Name, ..) => natural(&a.name).cmp(&natural(&b.name)),
            (Self::Host, ..) => natural(&a.host).cmp(&natural(&b.host)),
            (_, Some(a), Some(b)) => a.total_cmp(&b),
            // What is not known comes last either way.
            (_, a, b) => return a.is_none().cmp(&b.is_none()),
        };
        if reversed == self.descends() { order } else { order.reverse() }
    }
}

/// Puts `tank-9` before `tank-10`.
fn natural(name: &str) -> (&str, usize, &str) {
    (name.trim_end_matches(|letter: char| letter.is_ascii_digit()), name.len(), name)
}

/// What fills the screen.
#[derive(Default)]
pub(super) enum Page {
    #[default]
    Federates,
    Hosts,
    Moves,
    Help,
    Calls(Calls),
    /// The hosts are fixed when it opens, so that news cannot put another under the cursor.
    Destination(Federate, Vec<String>),
}

pub(super) struct Calls {
    pub federate: Federate,
    /// The latest answers, each with its time.
    pub totals: VecDeque<(Duration, Vec<(String, u64)>)>,
    pub error: Option<String>,
}

/// The state of the live view. Its times count from its start.
#[derive(Default)]
pub struct Screen {
    pub(super) colour: bool,
    pub(super) now: Duration,
    pub(super) snapshot: Snapshot,
    /// When the controller last answered.
    pub(super) heard: Option<Duration>,
    error: Option<String>,
    pub(super) page: Page,
    pub(super) sort: Sort,
    pub(super) reversed: bool,
    /// The chosen federate's place in the snapshot.
    pub(super) chosen: usize,
    /// Whether the user chose it. Until then the cursor stays at the top, whoever comes there.
    pub(super) picked: bool,
    /// The first federate in sight.
    pub(super) first: usize,
    /// The row reached on any other page.
    pub(super) cursor: usize,
    /// How many rows were in sight when it was last drawn.
    pub(super) rows: usize,
    pub(super) moving: Vec<(Federate, String)>,
    /// A message, good or bad, and when it came.
    pub(super) notice: Option<(Notice, Duration)>,
}

impl Screen {
    /// A view that has heard nothing yet.
    pub fn new(colour: bool) -> Self {
        Self { colour, ..Self::default() }
    }

    /// Tells it the time.
    pub fn tick(&mut self, now: Duration) {
        self.now = now;
        self.notice
            .take_if(|(message, at)| matches!(message, Notice::Info(_)) && now > *at + NOTICE);
    }

    /// The federate whose calls it wants.
    pub fn watched(&self) -> Option<&Federate> {
        match &self.page {
            Page::Calls(calls) => Some(&calls.federate),
            _ => None,
        }
    }

    /// Takes in an answer.
    pub fn hear(&mut self, news: News) {
        let worded = |error: anyhow::Error| plain(&format!("{error:#}"));
        match news {
            News::Snapshot(Ok(snapshot)) => {
                let chosen: Option<Federate> = self.federate().filter(|_| self.picked).cloned();
                self.snapshot = snapshot;
                self.heard = Some(self.now);
                self.error = None;
                self.snapshot.events.sort_by(|a, b| b.at.total_cmp(&a.at));
                self.arrange(chosen);
            }
            News::Snapshot(Err(error)) => self.error = Some(worded(error)),
            News::Calls(federate, answer) => match (&mut self.page, answer) {
                (Page::Calls(calls), Ok(totals)) if same(&calls.federate, &federate) => {
                    calls.totals.push_front((self.now, totals));
                    calls.totals.truncate(RATE_WINDOW);
                    calls.error = None;
                }
                (Page::Calls(calls), Err(error)) if same(&calls.federate, &federate) => {
                    calls.error = Some(worded(error));
                }
                _ => {}
            },
            News::Moved(federate, to, result) => {
                self.moving.retain(|(other, _)| !same(other, &federate));
                let name: String = plain(&federate.name);
                self.say(match result {
                    Ok(()) => Notice::Info(format!("{name} is on {}.", plain(&to))),
                    Err(error) => {
                        Notice::Failure(format!("{name} did not move: {}", worded(error)))
                    }
                });
            }
        }
    }

    pub(super) fn say(&mut self, message: Notice) {
        self.notice = Some((message, self.now));
    }

    pub(super) fn sample(&self) -> &Sample {
        &self.snapshot.sample
    }

    pub(super) fn federate(&self) -> Option<&Federate> {
        self.sample().federates.get(self.chosen)
    }

    /// Sorts the federates, and keeps the cursor on `chosen`.
    pub(super) fn arrange(&mut self, chosen: Option<Federate>) {
        let federates: &mut Vec<Federate> = &mut self.snapshot.sample.federates;
        federates.sort_by(|a, b| {
            self.sort.compare(a, b, self.reversed).then_with(|| Sort::Name.compare(a, b, false))
        });
        self.chosen = chosen
            .and_then(|chosen| federates.iter().position(|it| same(it, &chosen)))
            .unwrap_or(self.chosen.min(federates.len().saturating_sub(1)));
    }

    /// Why the figures are not fresh, if they are not.
    pub(super) fn trouble(&self) -> Option<String> {
        let quiet: Duration = self.now.saturating_sub(self.heard.unwrap_or_default());
        let cause: &str = match &self.error {
            Some(error) => error,
            None if quiet > SILENCE => "it does not answer",
            None => return None,
        };
        Some(match self.heard {
            Some(_) => {
                let age: String = crate::words::span(quiet.as_secs() as f64);
                format!("Lost the controller {age} ago, still trying: {cause}")
            }
            None => format!("No controller yet, still trying: {cause}"),
        })
    }
}
