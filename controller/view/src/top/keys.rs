//! What each key does.

use paceline_history::Federate;
use paceline_text::plain;
use ratatui::crossterm::event::{KeyCode, KeyEvent, KeyModifiers};

use super::screen::{Calls, Notice, Page, Screen, Sort};
use crate::same;

/// What the user wants done outside the view.
#[derive(Debug, PartialEq)]
pub enum Order {
    /// End.
    Quit,
    /// Move this federate to that host.
    Migrate(Box<Federate>, String),
}

impl Screen {
    /// Takes in a key.
    pub fn press(&mut self, key: KeyEvent) -> Option<Order> {
        self.notice = None;
        if key.modifiers.contains(KeyModifiers::CONTROL) {
            return (key.code == KeyCode::Char('c')).then_some(Order::Quit);
        }
        let page = self.rows.max(1) as isize;
        match (key.code, &self.page) {
            (KeyCode::Char('q'), _) => return Some(Order::Quit),
            (KeyCode::Up | KeyCode::Char('k'), _) => self.step(-1),
            (KeyCode::Down | KeyCode::Char('j'), _) => self.step(1),
            (KeyCode::PageUp, _) => self.step(-page),
            (KeyCode::PageDown | KeyCode::Char(' '), _) => self.step(page),
            (KeyCode::Home | KeyCode::Char('g'), _) => self.step(isize::MIN),
            (KeyCode::End | KeyCode::Char('G'), _) => self.step(isize::MAX),
            (KeyCode::Right | KeyCode::Char('s'), Page::Federates) => self.sort_by(1, false),
            (KeyCode::Left, Page::Federates) => self.sort_by(Sort::ALL.len() - 1, false),
            (KeyCode::Char('r'), Page::Federates) => self.sort_by(0, !self.reversed),
            (KeyCode::Char('w'), Page::Federates) => self.find_awaited(),
            (KeyCode::Enter | KeyCode::Char('c'), Page::Federates) => {
                let federate: Federate = self.federate()?.clone();
                self.open(Page::Calls(Calls { federate, totals: [].into(), error: None }));
            }
            (KeyCode::Char('m'), Page::Federates) => self.offer_hosts(self.federate()?.clone()),
            (KeyCode::Char('m'), Page::Calls(calls)) => self.offer_hosts(calls.federate.clone()),
            (KeyCode::Enter, Page::Destination(federate, hosts)) => {
                let federate: Federate = federate.clone();
                let to: String = hosts.get(self.cursor)?.clone();
                self.moving.push((federate.clone(), to.clone()));
                self.open(Page::Federates);
                return Some(Order::Migrate(Box::new(federate), to));
            }
            (KeyCode::Tab, Page::Federates) => self.open(Page::Hosts),
            (KeyCode::Tab, Page::Hosts) => self.open(Page::Moves),
            (KeyCode::Esc | KeyCode::Enter | KeyCode::Tab, _)
            | (KeyCode::Char('?'), Page::Help) => self.open(Page::Federates),
            (KeyCode::Char('?' | 'h') | KeyCode::F(1), _) => self.open(Page::Help),
            _ => {}
        }
        None
    }

    fn open(&mut self, page: Page) {
        self.picked |= matches!(page, Page::Calls(_) | Page::Destination(..));
        self.page = page;
        self.cursor = 0;
    }

    fn step(&mut self, rows: isize) {
        self.picked |= matches!(self.page, Page::Federates);
        let (place, count): (&mut usize, usize) = match &self.page {
            Page::Federates => (&mut self.chosen, self.snapshot.sample.federates.len()),
            Page::Destination(_, hosts) => (&mut self.cursor, hosts.len()),
            // Only drawing tells how long these are.
            _ => (&mut self.cursor, usize::MAX),
        };
        *place = place.saturating_add_signed(rows).min(count.saturating_sub(1));
    }

    /// Sorts by the column so many to the right, and goes to the top to show who leads it.
    fn sort_by(&mut self, columns: usize, reversed: bool) {
        self.sort = Sort::ALL[(self.sort as usize + columns) % Sort::ALL.len()];
        self.reversed = reversed;
        self.chosen = 0;
        self.picked = false;
        self.arrange(None);
    }

    fn find_awaited(&mut self) {
        let all: &[Federate] = &self.sample().federates;
        let mut onward = (1..=all.len()).map(|step| (self.chosen + step) % all.len());
        match onward.find(|place| all[*place].blocking) {
            Some(place) => (self.chosen, self.picked) = (place, true),
            None => self.say(Notice::Info("No federate here is being waited for.".to_owned())),
        }
    }

    fn offer_hosts(&mut self, asked: Federate) {
        let current: Option<&Federate> = self.sample().federates.iter().find(|it| same(it, &asked));
        let federate: Federate = current.cloned().unwrap_or(asked);
        let mut hosts: Vec<&paceline_history::Host> = self
            .sample()
            .hosts
            .iter()
            .filter(|it| it.reachable && it.name != federate.host)
            .collect();
        let load = |load: Option<f64>| load.unwrap_or(0.0);
        hosts.sort_by(|a, b| a.drained.cmp(&b.drained).then(load(a.load).total_cmp(&load(b.load))));
        let hosts: Vec<String> = hosts.iter().map(|host| host.name.clone()).collect();
        let name: String = plain(&federate.name);
        if self.moving.iter().any(|(other, _)| same(other, &federate)) {
            self.say(Notice::Failure(format!("{name} is already moving.")));
        } else if hosts.is_empty() {
            self.say(Notice::Failure(format!("{name} has no other host to move to.")));
        } else {
            self.open(Page::Destination(federate, hosts));
        }
    }
}
