//! A manifest, from its file to the processes that it asks for.

use std::collections::{BTreeMap, BTreeSet};
use std::fmt::Display;
use std::path::{Path, PathBuf};

use paceline_daemon::Name;
use paceline_link::settings::{Migrate, ParseMigrateError};
use paceline_text::{TomlError, check_version, from_toml, line_of, plain};
use serde::Deserialize;
use toml::{Spanned, Value};

use super::template::{Values, fill};

const VERSION: u32 = 1;

/// The most processes in one manifest.
const MOST_FEDERATES: u64 = 1000;

type Text = Spanned<String>;
type Environment = BTreeMap<String, Spanned<Value>>;

/// Read first and alone, because a later version may have keys that this one would refuse.
#[derive(Deserialize)]
struct Versioned {
    version: Option<Spanned<Value>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct File {
    #[serde(rename = "version")]
    _version: Option<Value>,
    controller: Option<Text>,
    #[serde(default)]
    environment: Environment,
    rti: Option<Spanned<RtiEntry>>,
    federate: Vec<Spanned<FederateEntry>>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct RtiEntry {
    #[serde(default)]
    embedded: bool,
    command: Option<Spanned<Value>>,
    directory: Option<Text>,
    #[serde(default)]
    environment: Environment,
    port: Option<u16>,
    ready: Option<Text>,
}

#[derive(Deserialize)]
#[serde(deny_unknown_fields)]
struct FederateEntry {
    name: Option<Text>,
    command: Spanned<Value>,
    count: Option<u32>,
    directory: Option<Text>,
    #[serde(default)]
    environment: Environment,
    host: Option<Text>,
    carrier: Option<Text>,
    #[serde(default)]
    ship: Vec<Text>,
    ready: Option<Text>,
}

/// Everything to start, in order.
#[derive(Debug, PartialEq)]
pub struct Manifest {
    /// The settings file for a controller that has to be started.
    pub controller: Option<PathBuf>,
    pub rti: Option<Rti>,
    pub federates: Vec<Federate>,
}

#[derive(Debug, PartialEq)]
pub enum Rti {
    Embedded,
    /// With the TCP port that it listens on once it is ready.
    Own(Program, Option<u16>),
}

#[derive(Debug, Default, PartialEq)]
pub struct Program {
    pub label: String,
    /// At least one.
    pub words: Vec<String>,
    pub directory: PathBuf,
    pub environment: BTreeMap<String, String>,
    /// What it prints once the next may start.
    pub ready: Option<String>,
}

#[derive(Debug, PartialEq)]
pub struct Federate {
    pub program: Program,
    pub host: Option<String>,
    pub migrate: Migrate,
    pub ship: Vec<PathBuf>,
}

struct Reader<'a> {
    text: &'a str,
    folder: &'a Path,
    common: &'a Environment,
    values: Values,
}

impl Manifest {
    /// Paths start at `folder`.
    pub fn parse(text: &str, folder: &Path, examples: &Path) -> Result<Self, TomlError> {
        if let Some(version) = from_toml::<Versioned>(text)?.version {
            check_version(version.get_ref(), VERSION).map_err(|it| error_at(text, &version, it))?;
        }
        let file: File = from_toml(text)?;
        let counts = file.federate.iter().map(|it| u64::from(it.get_ref().count.unwrap_or(1)));
        let members: u64 = counts.sum();
        let values: Values =
            [("examples", examples.display().to_string()), ("members", members.to_string())].into();
        let mut reader = Reader { text, folder, common: &file.environment, values };
        if !(1..=MOST_FEDERATES).contains(&members) {
            let problem = format!("there are {members} federates; give 1 to {MOST_FEDERATES}");
            return Err(match file.federate.last() {
                Some(last) => reader.error(last, problem),
                None => TomlError { line: Some(1), message: problem },
            });
        }
        let controller: Option<PathBuf> =
            reader.optional(&file.controller)?.map(|path| folder.join(path));
        let rti: Option<Rti> = file.rti.as_ref().map(|entry| reader.rti(entry)).transpose()?;
        let mut federates = Vec::new();
        let mut labels = BTreeSet::new();
        for entry in file.federate.iter().map(Spanned::get_ref) {
            let count = entry.count.unwrap_or(1) as usize;
            for index in 0..count {
                let numbers = [("index", index), ("count", count), ("member", federates.len())];
                reader.values.extend(numbers.map(|(name, number)| (name, number.to_string())));
                let mut federate: Federate = reader.federate(entry)?;
                let label: &mut String = &mut federate.program.label;
                let numbered: bool = entry.name.as_ref().is_some_and(|it| it.get_ref() != label);
                if count > 1 && !numbered {
                    *label += &format!("-{index}");
                }
                while !labels.insert(label.clone()) {
                    *label += &format!("-{}", federates.len());
                }
                federates.push(federate);
            }
        }
        Ok(Self { controller, rti, federates })
    }
}

fn error_at<T>(text: &str, place: &Spanned<T>, problem: impl Display) -> TomlError {
    TomlError {
        line: Some(line_of(text, place.span().start)),
        message: plain(&problem.to_string()),
    }
}

impl Reader<'_> {
    fn error<T>(&self, place: &Spanned<T>, problem: impl Display) -> TomlError {
        error_at(self.text, place, problem)
    }

    fn fill<T>(&self, place: &Spanned<T>, text: &str) -> Result<String, TomlError> {
        fill(text, &self.values).map_err(|problem| self.error(place, problem))
    }

    fn optional(&self, text: &Option<Text>) -> Result<Option<String>, TomlError> {
        text.as_ref().map(|text| self.fill(text, text.get_ref())).transpose()
    }

    fn word(&self, place: &Spanned<Value>, value: &Value) -> Result<String, TomlError> {
        match value {
            Value::String(text) => self.fill(place, text),
            Value::Integer(_) | Value::Float(_) | Value::Boolean(_) => Ok(value.to_string()),
            _ => Err(self.error(place, "give text in quotes or a number")),
        }
    }

    fn program(
        &self,
        command: &Spanned<Value>,
        directory: &Option<Text>,
        environment: &Environment,
    ) -> Result<Program, TomlError> {
        // Split before it is filled in, so that a value stays one word. No shell sees it.
        let words: Vec<Value> = match command.get_ref() {
            Value::Array(words) => words.clone(),
            Value::String(line) => shlex::split(line)
                .ok_or_else(|| self.error(command, "a quote in the command is not closed"))?
                .into_iter()
                .map(Value::String)
                .collect(),
            _ => Vec::new(),
        };
        if words.is_empty() {
            return Err(self.error(command, "give a command, as one text or as a list of words"));
        }
        let variable = |(name, value): (&String, &Spanned<Value>)| {
            Ok((name.clone(), self.word(value, value.get_ref())?))
        };
        let variables = self.common.iter().chain(environment).map(variable);
        Ok(Program {
            words: words.iter().map(|word| self.word(command, word)).collect::<Result<_, _>>()?,
            directory: self.folder.join(self.optional(directory)?.unwrap_or_default()),
            environment: variables.collect::<Result<_, TomlError>>()?,
            ..Program::default()
        })
    }

    fn rti(&self, entry: &Spanned<RtiEntry>) -> Result<Rti, TomlError> {
        let RtiEntry { embedded, command, directory, environment, port, ready } = entry.get_ref();
        let alone: bool =
            directory.is_none() && environment.is_empty() && port.is_none() && ready.is_none();
        match (embedded, command) {
            (true, None) if alone => Ok(Rti::Embedded),
            (false, Some(command)) => {
                let program: Program = self.program(command, directory, environment)?;
                Ok(Rti::Own(
                    Program { label: "rti".into(), ready: self.optional(ready)?, ..program },
                    *port,
                ))
            }
            _ => Err(self.error(entry, "give the RTI a `command`, or `embedded = true` alone")),
        }
    }

    fn federate(&self, entry: &FederateEntry) -> Result<Federate, TomlError> {
        let program: Program =
            self.program(&entry.command, &entry.directory, &entry.environment)?;
        let file_name: &str = program.words[0].rsplit('/').next().unwrap_or_default();
        let label: String = self.optional(&entry.name)?.unwrap_or(file_name.to_owned());
        let migrate: Migrate = match (&entry.carrier, &entry.host) {
            (Some(name), _) => {
                name.get_ref().parse().map_err(|it: ParseMigrateError| self.error(name, it))?
            }
            (None, Some(_)) => Migrate::Auto,
            (None, None) => Migrate::Off,
        };
        let host: Option<String> = self.optional(&entry.host)?;
        if let Some((place, host)) = entry.host.as_ref().zip(host.as_ref()) {
            host.parse::<Name>().map_err(|problem| self.error(place, problem))?;
            if migrate == Migrate::Off {
                return Err(
                    self.error(place, "it gets to a `host` by moving, so it needs a carrier")
                );
            }
        }
        let ship = entry.ship.iter().map(|path| self.fill(path, path.get_ref()).map(PathBuf::from));
        Ok(Federate {
            program: Program { label, ready: self.optional(&entry.ready)?, ..program },
            host,
            migrate,
            ship: ship.collect::<Result<_, _>>()?,
        })
    }
}

#[cfg(test)]
mod tests;
