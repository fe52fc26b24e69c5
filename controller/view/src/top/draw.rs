//! Shares out the rows of the terminal among the parts of the live view.

use paceline_history::{Federate, Host, Sample};
use paceline_text::plain;
use ratatui::Frame;
use ratatui::style::{Color, Stylize};
use ratatui::text::{Line, Text};

use super::panels::{self, Panel};
use super::screen::{Notice, Page, Screen};
use super::{Snapshot, cells};
use crate::words::{self, count};

impl Screen {
    /// Draws it at any size.
    pub fn draw(&mut self, frame: &mut Frame) {
        let room: usize = frame.area().width.into();
        let height: usize = frame.area().height.into();
        let mut lines: Vec<Line> = self.alerts(room, (height / 6).max(1));
        let mut foot: Vec<Line> = self.foot(room);
        foot.truncate(height / 4);
        let titled = height >= 7;
        let rows: usize = height.saturating_sub(usize::from(titled) + lines.len() + foot.len());
        let mut body: Vec<Line> = self.body(room, rows);
        body.resize(rows, Line::default());
        lines.splice(..0, titled.then(|| self.title(room)));
        lines.extend(body.into_iter().chain(foot));
        frame.render_widget(Text::from(lines), frame.area());
        if !self.colour {
            frame.buffer_mut().content.iter_mut().for_each(|cell| cell.fg = Color::Reset);
        }
    }

    fn title(&self, room: usize) -> Line<'static> {
        let Sample { hosts, federates, .. } = self.sample();
        let counts =
            format!("  {}, {}", count(hosts.len(), "host"), count(federates.len(), "federate"));
        let place: String = match self.page {
            Page::Federates if federates.len() > self.rows && room >= 52 => {
                format!(" {} of {}", self.chosen + 1, federates.len())
            }
            _ => String::new(),
        };
        let rest: usize = room.saturating_sub(12 + counts.len());
        vec!["paceline top".bold().cyan(), counts.into(), format!("{place:>rest$}").dim()].into()
    }

    /// The answer to "who is everyone waiting for?".
    fn alerts(&self, room: usize, most: usize) -> Vec<Line<'static>> {
        let sample @ Sample { federates, stalls, .. } = self.sample();
        let outages = words::outages(sample);
        let kind = if outages.is_empty() { "stall" } else { "problem" };
        let problems: Vec<String> =
            stalls.iter().map(|it| words::stall(it, sample)).chain(outages).collect();
        let awaited: Vec<&Federate> = federates.iter().filter(|it| it.blocking).collect();
        let names: Vec<String> = awaited
            .iter()
            .take(3)
            .map(|it| plain(&format!("{} on {}", it.name, it.host)))
            .collect();
        let (messages, colour): (Vec<String>, Color) = match (self.trouble(), awaited.len()) {
            (Some(trouble), _) => (vec![trouble], Color::Red),
            _ if !problems.is_empty() => (problems, Color::Red),
            (_, 0) => (vec![String::new()], Color::Reset),
            (_, 1..=3) => {
                (vec![format!("The others wait for {}.", names.join(", "))], Color::Yellow)
            }
            (_, all) => (
                vec![format!("The others wait for {} and {} more.", names[0], all - 1)],
                Color::Yellow,
            ),
        };
        let mut lines: Vec<String> = messages.iter().flat_map(|it| cells::wrap(it, room)).collect();
        if lines.len() > most && most > 1 && messages.len() > 1 {
            lines[most - 1] = format!("… {} in all.", count(messages.len(), kind));
        }
        lines.into_iter().take(most).map(|line| line.fg(colour).bold().into()).collect()
    }

    fn foot(&self, room: usize) -> Vec<Line<'static>> {
        let said = |text: &str, colour: Color| {
            cells::wrap(text, room).into_iter().map(|line| line.fg(colour).bold().into()).collect()
        };
        let keys: &[(&str, &str)] = match (&self.notice, self.moving.last(), &self.page) {
            (Some((Notice::Info(text), _)), ..) => return said(text, Color::Green),
            (Some((Notice::Failure(text), _)), ..) => return said(text, Color::Red),
            (_, Some((it, to)), Page::Federates) => {
                return said(&plain(&format!("Moving {} to {to}…", it.name)), Color::Cyan);
            }
            (.., Page::Federates) => &[
                ("?", "help"),
                ("q", "quit"),
                ("←→", "sort"),
                ("Enter", "calls"),
                ("m", "move"),
                ("w", "waited for"),
                ("Tab", "hosts"),
            ],
            (.., Page::Destination(..)) => {
                &[("Enter", "move it there"), ("Esc", "cancel"), ("↑↓", "choose a host")]
            }
            (.., Page::Hosts) => &[("Esc", "back"), ("↑↓", "scroll"), ("Tab", "moves")],
            (.., Page::Calls(_)) => &[("Esc", "back"), ("↑↓", "scroll"), ("m", "move")],
            (.., Page::Moves | Page::Help) => &[("Esc", "back"), ("↑↓", "scroll"), ("q", "quit")],
        };
        vec![
            keys.iter().flat_map(|(key, does)| [key.bold(), format!(" {does}   ").dim()]).collect(),
        ]
    }

    fn body(&mut self, room: usize, rows: usize) -> Vec<Line<'static>> {
        let sample: &Sample = &self.snapshot.sample;
        let mut panel: Panel = match &self.page {
            Page::Federates => return self.overview(room, rows),
            Page::Hosts => panels::hosts(&Vec::from_iter(&sample.hosts), sample, room),
            Page::Moves => panels::moves(&self.snapshot.events, sample.at, room, true),
            Page::Help => panels::help(),
            Page::Calls(calls) => panels::calls(calls, sample, room),
            Page::Destination(federate, names) => {
                let host = |name: &String| {
                    let known: Option<&Host> = sample.hosts.iter().find(|it| it.name == *name);
                    known.cloned().unwrap_or(Host { name: name.clone(), ..Host::default() })
                };
                let hosts: Vec<Host> = names.iter().map(host).collect();
                let mut panel: Panel = panels::hosts(&Vec::from_iter(&hosts), sample, room);
                let question: Line =
                    format!("Move {} to which host?", plain(&federate.name)).into();
                panel.head.splice(..0, panels::about(federate, room).into_iter().chain([question]));
                if let Some(name) = panel.rows.get_mut(self.cursor).map(|row| &mut row.spans[0]) {
                    *name = format!(">{}", &name.content[1..]).reversed();
                }
                panel
            }
        };
        // On a short terminal the rows matter more than what introduces them.
        panel.head.drain(..panel.head.len().saturating_sub(rows / 2));
        self.rows = rows - panel.head.len();
        let first: usize = match self.page {
            Page::Destination(..) => (self.cursor + 1).saturating_sub(self.rows),
            _ => {
                self.cursor = self.cursor.min(panel.rows.len().saturating_sub(self.rows));
                self.cursor
            }
        };
        panel.head.into_iter().chain(panel.rows.into_iter().skip(first)).collect()
    }

    /// Hosts, federates and moves. Federates have first claim on the rows.
    fn overview(&mut self, room: usize, rows: usize) -> Vec<Line<'static>> {
        if self.heard.is_none() {
            return Vec::new();
        }
        let Snapshot { sample, events } = &self.snapshot;
        let wanted: usize = sample.federates.len().max(1);
        let mut above: Vec<Line> = Vec::new();
        let mut below: Vec<Line> = Vec::new();
        if rows >= 12 {
            let most: usize = (rows / 5).max(rows.saturating_sub(wanted + 6 + rows / 6));
            let mut hosts: Vec<&Host> = sample.hosts.iter().collect();
            let mut gap = Line::default();
            if hosts.len() > most {
                let load = |it: &Host| it.load.unwrap_or(0.0);
                hosts.sort_by(|a, b| {
                    a.reachable.cmp(&b.reachable).then(load(b).total_cmp(&load(a)))
                });
                gap = format!("  and {} with less load (Tab)", hosts.drain(most..).len())
                    .dim()
                    .into();
            }
            let Panel { head, rows: shown } = panels::hosts(&hosts, sample, room);
            above.extend(head.into_iter().chain(shown).chain([gap]));
        }
        if rows >= 8 {
            below.push(cells::legend());
        }
        if rows >= 15 {
            let most: usize = (rows / 7).max(rows.saturating_sub(above.len() + wanted + 4));
            let recent: usize = events.len().min(most);
            let Panel { head, rows: shown } =
                panels::moves(&events[..recent], sample.at, room, false);
            below.extend([Line::default()].into_iter().chain(head).chain(shown));
        }
        let empty = sample.federates.is_empty();
        let left: usize = rows.saturating_sub(above.len() + below.len() + 1);
        above.extend(self.federate_table(room, left));
        above.extend(
            empty.then(|| "  None has joined. Start one with `paceline run -- CMD`.".into()),
        );
        above.extend(below);
        above
    }
}
