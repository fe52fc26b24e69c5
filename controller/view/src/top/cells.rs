//! Text cut to columns, and bars that can be read without colour.

use paceline_history::Split;
use paceline_text::plain;
use ratatui::style::{Color, Stylize};
use ratatui::text::{Line, Span};

/// For the parts of wall time.
const MARKS: [(&str, Color); 4] =
    [("█", Color::Green), ("x", Color::Red), ("▒", Color::Blue), ("·", Color::Reset)];

pub fn width(text: &str) -> usize {
    Span::raw(plain(text)).width()
}

/// Exactly `columns` wide. A long name loses its middle, since its end often tells it from others.
pub fn left(text: &str, columns: usize) -> String {
    let mut text: String = plain(text);
    if width(&text) > columns {
        let letters: Vec<char> = text.chars().collect();
        let cut = |kept: usize| -> String {
            let head: &[char] = &letters[..kept - kept / 3];
            let tail: &[char] = &letters[letters.len() - kept / 3..];
            head.iter().chain(&['…']).chain(tail).collect()
        };
        let mut cuts = (0..columns.min(letters.len())).rev().map(cut);
        text = cuts.find(|cut| width(cut) <= columns).unwrap_or_default();
    }
    let padding: String = " ".repeat(columns.saturating_sub(width(&text)));
    text + &padding
}

/// Breaks a message between words.
pub fn wrap(text: &str, columns: usize) -> Vec<String> {
    let mut lines: Vec<String> = Vec::new();
    for word in text.split(' ') {
        match lines.last_mut() {
            Some(line) if width(line) + 1 + width(word) <= columns => *line += &format!(" {word}"),
            _ => lines.push(left(word, columns.min(width(word)))),
        }
    }
    lines
}

/// Rounds where each part ends, not its length, so that the parts fill the bar exactly.
pub fn split(split: Split, columns: usize) -> Vec<Span<'static>> {
    let parts: [f64; 4] = crate::parts(split).map(|part| part.max(0.0));
    let whole: f64 = parts.iter().sum();
    let mut sum: f64 = 0.0;
    let mut drawn: usize = 0;
    let part = |(part, (mark, colour)): (f64, (&str, Color))| {
        sum += part;
        let end: usize = ((sum / whole * columns as f64).round() as usize).clamp(drawn, columns);
        mark.repeat(end - std::mem::replace(&mut drawn, end)).fg(colour)
    };
    parts.into_iter().zip(MARKS).map(part).collect()
}

pub fn legend() -> Line<'static> {
    let entries = MARKS.into_iter().zip(crate::PARTS);
    let entries =
        entries.flat_map(|((mark, colour), name)| [mark.fg(colour), format!(" {name}  ").dim()]);
    ["  ".into()].into_iter().chain(entries).chain(["* waited for".dim()]).collect()
}

pub fn load(load: Option<f64>, columns: usize) -> [Span<'static>; 2] {
    let load: f64 = load.unwrap_or(0.0);
    let full: usize = ((load * columns as f64).round() as usize).min(columns);
    let colour: Color = if load > 0.9 { Color::Yellow } else { Color::Cyan };
    ["■".repeat(full).fg(colour), "·".repeat(columns - full).dim()]
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn any_name_takes_exactly_its_columns(name in "[a-z漢🚀\u{301}\x1b\n]{0,20}", columns in 0..24usize) {
            prop_assert_eq!(width(&left(&name, columns)), columns);
        }

        #[test]
        fn a_bar_is_full_and_each_part_is_within_a_column(parts in [0.01..1.0f64, 0.0..1.0, 0.0..1.0, 0.0..1.0], columns in 1..60usize) {
            let [useful, rolled_back, rti, waiting] = parts;
            let bar = split(Split { useful, rolled_back, rti, waiting }, columns);
            prop_assert_eq!(bar.iter().map(Span::width).sum::<usize>(), columns);
            for (span, part) in bar.iter().zip(parts) {
                let exact = part / parts.iter().sum::<f64>() * columns as f64;
                prop_assert!((span.width() as f64 - exact).abs() <= 1.0);
            }
        }
    }
}
