//! The live view, on a terminal in memory.

use std::time::Duration;

use anyhow::anyhow;
use paceline_history::Activity;
use paceline_text::plain;
use paceline_view::top::{News, Order, Screen, Snapshot};
use proptest::prelude::*;
use ratatui::backend::TestBackend;
use ratatui::buffer::Buffer;
use ratatui::crossterm::event::KeyCode::{self, *};
use ratatui::style::Color;
use ratatui::text::Span;

use crate::*;

fn tell(screen: &mut Screen, sample: Sample, events: Vec<Event>) {
    screen.hear(News::Snapshot(Ok(Snapshot { sample, events })));
}

fn showing(sample: Sample) -> Screen {
    let mut screen = Screen::new(true);
    let events = sample.federates.last().map(|it| made::moved(sample.at - 7.0, it));
    tell(&mut screen, sample, events.into_iter().collect());
    screen
}

fn cells(screen: &mut Screen, width: u16, height: u16) -> Buffer {
    let mut terminal = ratatui::Terminal::new(TestBackend::new(width, height)).unwrap();
    terminal.draw(|frame| screen.draw(frame)).unwrap().buffer.clone()
}

fn sized(screen: &mut Screen, width: u16, height: u16) -> String {
    let mut text = String::new();
    for row in cells(screen, width, height).content.chunks(width.max(1).into()) {
        let mut column = 0;
        while let Some(cell) = row.get(column) {
            text += cell.symbol();
            column += Span::raw(cell.symbol()).width().max(1);
        }
        text += "\n";
    }
    text
}

/// Presses keys, and returns what is then on a terminal of 80 by 24.
fn after(screen: &mut Screen, keys: &[KeyCode]) -> String {
    for key in keys {
        assert_eq!(screen.press((*key).into()), None);
    }
    sized(screen, 80, 24)
}

fn chosen(text: &str) -> &str {
    let line = text.lines().find(|line| line.starts_with('>')).unwrap();
    line[2..].split(' ').next().unwrap()
}

#[test]
fn everything_fits_80_by_24_and_reads_the_same_without_colour() {
    let mut screen = showing(made::sample(10, 3, 2));
    let text = after(&mut screen, &[]);
    assert_has(
        &text,
        &[
            "The others wait for radar on node0.",
            "FORECAST 1, 3, 5",
            "TIME  SPEED   LEAD  SHARE  ROLLB WALL TIME",
            " *radar     node0    1000     50      0",
            "30 ████████xxxxx▒▒▒··········\n",
            "█ useful  x rolled back  ▒ RTI calls  · waiting",
            "7s moved   jet node0 → node0 in 12.5 ms: its host was the busiest",
            "Tab hosts",
        ],
    );
    let coloured = |screen: &mut Screen| {
        cells(screen, 80, 24)
            .content
            .iter()
            .any(|it| (it.fg, it.bg) != (Color::Reset, Color::Reset))
    };
    let mut grey = Screen::new(false);
    let sample = made::sample(10, 3, 2);
    tell(&mut grey, sample.clone(), vec![made::moved(sample.at - 7.0, &sample.federates[2])]);
    assert!(coloured(&mut screen) && !coloured(&mut grey));
    assert_eq!(after(&mut grey, &[]), text);
    assert_has(&after(&mut screen, &[Char('?')]), &["Move it to a host", "* waited for"]);
    assert_eq!(screen.press(Char('q').into()), Some(Order::Quit));
}

#[test]
fn an_unreachable_host_is_named_with_its_federates_and_is_no_destination() {
    let mut sample = cut_off(1);
    sample.hosts[0].isolation = Some("node0 reaches none of its peers".into());
    let mut screen = showing(sample);
    let said = [
        "for ship, which is cut off because host node1",
        "Host node1 is unreachable. It runs ship.",
        "node0 reaches none of its peers.",
    ];
    assert_has(&after(&mut screen, &[]), &said);
    assert_has(&after(&mut screen, &[Char('m')]), &["radar has no other host to move to"]);
}

#[test]
fn a_warning_is_shown_before_a_move() {
    let mut sample = made::sample(1, 1, 2);
    sample.federates[0].warning = Some("it reads the clock".into());
    let text = after(&mut showing(sample), &[Char('m')]);
    assert_has(&text, &["may change what it does: it reads the clock", "Move radar"]);
}

#[test]
fn a_stall_is_the_first_thing_said() {
    let mut sample = made::sample(1, 3, 2);
    sample.federates[1].activity = Activity::Stopped;
    let federate = Some("ship".into());
    let activity = Some(Activity::Stopped);
    sample.stalls.push(Stall { federation: "Range".into(), federate, activity, seconds: 12.0 });
    let text = after(&mut showing(sample), &[]);
    assert_eq!(
        text.lines().nth(1).unwrap().trim(),
        "Range has waited 12 s for ship, which is stopped."
    );
    assert_has(&text, &["3 stopped"]);
}

#[test]
fn a_time_in_microseconds_keeps_its_digits_and_its_column() {
    let mut sample = made::sample(1, 3, 2);
    sample.federates[0].time = Some(86_400_000_123.0);
    let text = after(&mut showing(sample), &[]);
    assert_has(&text, &["HOST         TIME  SPEED", "node0 86400000123     50"]);
}

#[test]
fn two_hundred_federates_sort_and_scroll() {
    let mut screen = showing(made::sample(1, 200, 30));
    let text = after(&mut screen, &[End]);
    assert_eq!(chosen(&text), "tank-199");
    assert_has(&text, &["200 of 200", "and 26 with less load"]);
    assert_eq!(chosen(&after(&mut screen, &[PageUp])), "tank-189");
    assert_eq!(chosen(&after(&mut screen, &[Char('w')])), "radar");
    let text = after(&mut screen, &[Right, Right, Right, Char('r')]);
    assert!(text.contains("SPEED↓") && chosen(&text) == "tank-199", "{text}");
    assert_has(&after(&mut screen, &[Tab, End]), &["node29"]);
}

#[test]
fn the_cursor_follows_a_federate_only_once_it_was_picked() {
    let mut faster = made::sample(1, 3, 2);
    faster.federates[0].speed = Some(999.0);
    let mut screen = showing(made::sample(1, 3, 2));
    assert_eq!(chosen(&after(&mut screen, &[Right, Right, Right])), "radar");
    tell(&mut screen, faster, Vec::new());
    assert_eq!(chosen(&after(&mut screen, &[])), "ship");
    assert_eq!(chosen(&after(&mut screen, &[Down])), "jet");
    tell(&mut screen, made::sample(1, 3, 2), Vec::new());
    assert_eq!(chosen(&after(&mut screen, &[])), "jet");
}

#[test]
fn calls_come_with_rates_and_the_busiest_first() {
    let mut screen = showing(made::sample(1, 3, 2));
    after(&mut screen, &[Enter]);
    let jet = screen.watched().unwrap().clone();
    for (second, ticks) in [(1, 100), (3, 700)] {
        screen.tick(Duration::from_secs(second));
        screen.hear(News::Calls(
            jet.clone(),
            Ok(vec![("retract".into(), 5), ("tick".into(), ticks)]),
        ));
    }
    let ship = made::sample(1, 3, 2).federates.remove(1);
    screen.hear(News::Calls(ship, Ok(vec![("late".into(), 1)])));
    let text = after(&mut screen, &[]).split_whitespace().collect::<Vec<_>>().join(" ");
    assert_has(&text, &["jet of Range is waiting", "PER SECOND tick 700 300 retract 5 0 Esc"]);
    after(&mut screen, &[Esc]);
    assert_eq!(screen.watched(), None);
}

#[test]
fn a_move_goes_to_the_host_that_was_chosen_and_its_end_is_told() {
    let mut sample = made::sample(1, 3, 3);
    sample.hosts[0].load = Some(0.9);
    sample.hosts[1].load = Some(0.1);
    let jet = sample.federates[2].clone();
    let mut screen = showing(sample.clone());
    assert_eq!(chosen(&after(&mut screen, &[Char('m')])), "node1");
    sample.hosts[1].load = Some(1.0);
    tell(&mut screen, sample, Vec::new());
    assert_eq!(chosen(&after(&mut screen, &[Down, Down])), "node0");
    assert_eq!(
        screen.press(Enter.into()),
        Some(Order::Migrate(jet.clone().into(), "node0".into()))
    );
    assert_has(&after(&mut screen, &[]), &["Moving jet to node0"]);
    assert_has(&after(&mut screen, &[Char('m')]), &["jet is already moving."]);
    screen.hear(News::Moved(jet, "node0".into(), Err(anyhow!("it has threads"))));
    assert_has(&after(&mut screen, &[]), &["jet did not move: it has threads"]);
    assert_has(&after(&mut showing(made::sample(1, 1, 1)), &[Char('m')]), &["no other host"]);
}

#[test]
fn a_lost_controller_is_reported_until_it_is_back() {
    let mut screen = showing(made::sample(1, 3, 2));
    screen.tick(Duration::from_secs(5));
    assert_has(&after(&mut screen, &[]), &["Lost the controller 5 s ago", "does not answer"]);
    screen.hear(News::Snapshot(Err(anyhow!("connection refused"))));
    assert_has(&after(&mut screen, &[]), &["connection refused", "radar"]);
    tell(&mut screen, Sample::default(), Vec::new());
    let text = after(&mut screen, &[]);
    assert!(!text.contains("Lost") && text.contains("None has joined"), "{text}");
}

#[test]
fn awkward_names_are_text_on_every_page() {
    for name in awkward_names() {
        let mut screen = Screen::new(true);
        let (sample, event) = awkward(&name, 0);
        tell(&mut screen, sample, vec![event]);
        for keys in [&[Char('w')][..], &[Enter], &[Char('m')], &[Esc, Tab], &[Tab]] {
            assert!(!acts_on_a_terminal(&after(&mut screen, keys)));
            assert!(sized(&mut screen, 200, 30).matches(&plain(&name)).count() >= 3, "{name:?}");
        }
        let text = after(&mut screen, &[Esc]);
        let bars =
            text.lines().filter_map(|line| line.split_once("██")).map(|it| Span::raw(it.0).width());
        assert!(matches!(bars.collect::<Vec<_>>()[..], [a, b] if a == b), "{text}");
    }
}

proptest! {
    #![proptest_config(seeded(100))]

    #[test]
    fn no_size_key_or_figure_breaks_it(
        steps in prop::collection::vec((
            prop::sample::select(vec![Up, Down, End, PageUp, Right, Left, Enter, Esc, Tab, Char('m'), Char('w'), Char('?')]),
            0..130u16, 0..30u16, 0..ODD.len() + 4,
        ), 1..12),
    ) {
        let mut screen = Screen::new(true);
        for (key, width, height, kind) in steps {
            screen.press(key.into());
            let text = sized(&mut screen, width, height);
            prop_assert!(width < 12 || height < 7 || text.starts_with("paceline top"));
            let sample = ODD.get(kind).map_or(made::sample(1, kind as u32 % 4 * 9, 9), |odd| with_figures(1, *odd));
            let events = sample.federates.iter().map(|it| made::moved(0.0, it)).collect();
            tell(&mut screen, sample, events);
        }
    }
}
