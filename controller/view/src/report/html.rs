//! The one way by which users' text enters a page, and small pieces of markup.

use paceline_text::plain;

use crate::words::percent;

/// How many colours the style sheet has for federates and hosts.
pub const COLOURS: usize = 8;

/// Text for an element or a quoted attribute, cut in the middle if it has over `most` letters.
fn escape(text: &str, most: usize) -> String {
    let mut letters: Vec<char> = plain(text).chars().collect();
    if letters.len() > most {
        letters.splice(most * 2 / 3..letters.len() - most / 3, ['…']);
    }
    let mut safe = String::new();
    for letter in letters {
        match letter {
            '&' | '<' | '>' | '"' | '\'' => safe += &format!("&#{};", u32::from(letter)),
            _ => safe.push(letter),
        }
    }
    safe
}

pub fn name(name: &str) -> String {
    escape(name, 60)
}

pub fn text(text: &str) -> String {
    escape(text, 300)
}

/// A name inside a sentence. `bdi` keeps a right-to-left one from reordering its neighbours.
pub fn named(it: &str) -> String {
    format!("<bdi>{}</bdi>", name(it))
}

/// An entry of a legend.
pub fn key(class: &str, label: &str) -> String {
    format!("<li><i class=\"key {class}\"></i>{label}</li>")
}

pub fn figure(title: &str, about: &str, legend: &str, body: &str) -> String {
    format!(
        "<figure><figcaption><h3>{title}</h3><p>{about}</p></figcaption>\
         <ul class=\"legend\">{legend}</ul>{body}</figure>\n"
    )
}

/// The parts of wall time, side by side.
pub fn split(parts: [f64; 4]) -> String {
    let part = |(place, part): (usize, f64)| {
        let title = format!("{} {}", crate::PARTS[place], percent(part));
        format!("<i class=\"p{place}\" style=\"flex:{:.0}\" title=\"{title}\"></i>", part * 1e3)
    };
    format!("<span class=\"split\">{}</span>", String::from_iter((0..).zip(parts).map(part)))
}

pub fn split_legend() -> String {
    (0..)
        .zip(crate::PARTS)
        .map(|(place, name): (u8, &str)| key(&format!("p{place}"), name))
        .collect()
}

/// Headings that begin with `#` are of figures, which are set to the right. Cells are markup.
pub fn table<const N: usize>(
    headings: [&str; N],
    rows: impl Iterator<Item = [String; N]>,
) -> String {
    let line = |tag: &str, cells: [String; N]| {
        let cell = |(heading, cell): (&&str, String)| match heading.starts_with('#') {
            true => format!("<{tag} class=\"n\">{cell}</{tag}>"),
            false => format!("<{tag}>{cell}</{tag}>"),
        };
        format!("<tr>{}</tr>\n", String::from_iter(headings.iter().zip(cells).map(cell)))
    };
    let head: String = line("th", headings.map(|it| it.trim_start_matches('#').to_owned()));
    let body: String = rows.map(|cells| line("td", cells)).collect();
    format!("<div class=\"wide\"><table><thead>{head}</thead><tbody>{body}</tbody></table></div>")
}

/// Shows the first `shown` items, and folds the rest away. `group` wraps each of the two lots.
pub fn folded<T>(items: &[T], shown: usize, what: &str, group: impl Fn(&[T]) -> String) -> String {
    if items.len() <= shown + 2 {
        return group(items);
    }
    let (first, rest): (&[T], &[T]) = items.split_at(shown);
    let summary = format!("{} more {what}", rest.len());
    format!("{}<details><summary>{summary}</summary>{}</details>", group(first), group(rest))
}
