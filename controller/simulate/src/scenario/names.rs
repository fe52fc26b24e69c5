//! Names that one part of a scenario gives and another uses, and faults that know their place.

use std::collections::BTreeMap;

use paceline_text::suggest;
use toml::Spanned;

use super::file::Name;

/// The longest name, in bytes. A `count` copies it many times.
const LONGEST_NAME: usize = 256;

/// What is wrong, and at which byte of the file.
pub struct Fault {
    pub offset: Option<usize>,
    pub message: String,
}

pub fn fault<T, U>(place: &Spanned<T>, message: impl Into<String>) -> Result<U, Fault> {
    Err(Fault { offset: Some(place.span().start), message: message.into() })
}

/// A name that nothing of its kind has.
#[derive(Debug, thiserror::Error)]
#[error("unknown {kind} `{name}`; {advice}")]
pub struct UnknownName {
    kind: &'static str,
    name: String,
    advice: String,
}

/// The names of one kind of thing.
pub struct Names<T> {
    kind: &'static str,
    known: BTreeMap<String, T>,
}

impl<T: Clone> Names<T> {
    pub fn new(kind: &'static str) -> Self {
        Self { kind, known: BTreeMap::new() }
    }

    pub fn of(kind: &'static str, named: &[(&str, T)]) -> Self {
        let known = named.iter().map(|(name, value)| ((*name).to_owned(), value.clone()));
        Self { kind, known: known.collect() }
    }

    /// Gives `name`, which stems from what is written at `place`, its meaning.
    pub fn define(&mut self, place: &Name, name: &str, value: T) -> Result<(), Fault> {
        if name.is_empty() || name.len() > LONGEST_NAME {
            return fault(place, format!("a name must have from 1 to {LONGEST_NAME} bytes"));
        }
        match self.known.insert(name.to_owned(), value) {
            Some(_) => fault(place, format!("there is already a {} named `{name}`", self.kind)),
            None => Ok(()),
        }
    }

    pub fn get(&self, name: &str) -> Option<T> {
        self.known.get(name).cloned()
    }

    pub fn find(&self, name: &Name) -> Result<T, Fault> {
        self.lookup(name.get_ref()).or_else(|unknown| fault(name, unknown.to_string()))
    }

    pub fn lookup(&self, name: &str) -> Result<T, UnknownName> {
        let known = || self.known.keys().map(String::as_str);
        self.get(name).ok_or_else(|| {
            let advice: String = match (suggest(name, known()), self.known.len()) {
                // An accent can be part of its letter or follow it, and the two look the same.
                (Some(meant), _) if combines(name) != combines(meant) => format!(
                    "its accents are encoded differently from those of `{meant}`, so copy that name here"
                ),
                (Some(meant), _) => format!("did you mean `{meant}`?"),
                (None, 0) => "the scenario has none".to_owned(),
                (None, 1..=12) => format!("use one of {}", known().collect::<Vec<_>>().join(", ")),
                (None, _) => "the scenario has none like it".to_owned(),
            };
            UnknownName { kind: self.kind, name: name.to_owned(), advice }
        })
    }
}

fn combines(name: &str) -> bool {
    name.contains(|letter: char| ('\u{300}'..='\u{36f}').contains(&letter))
}

/// The names of the things that one table stands for: its own, or that with each number.
pub fn numbered(name: &Name, count: Option<u32>) -> impl Iterator<Item = String> {
    (1..=count.unwrap_or(1)).map(move |number| match count {
        Some(_) => format!("{}-{number}", name.get_ref()),
        None => name.get_ref().clone(),
    })
}
