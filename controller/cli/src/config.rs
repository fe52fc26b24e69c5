//! A controller's settings file. Each key is a flag, so there is one definition of every setting.

use std::collections::BTreeMap;
use std::ffi::OsString;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, anyhow, bail, ensure};
use clap::builder::Resettable;
use clap::error::{ContextKind, ErrorKind};
use clap::parser::ValueSource;
use clap::{Arg, ArgMatches, Command, CommandFactory};
use paceline_text::{MOST_TOML, check_version, from_toml, line_of, suggest};
use toml::{Spanned, Value};

use crate::arguments::Arguments;

const VERSION: u32 = 1;

/// Keys whose values are paths, which start at the file's own folder.
const PATHS: [&str; 2] = ["keys", "dir"];

/// The command line, with the flags that its `--config` file stands for.
pub fn with_settings(mut words: Vec<OsString>) -> Result<Vec<OsString>> {
    // Every `run` passes here, and need not parse its line twice.
    if !words.iter().any(|word| word == "controller") {
        return Ok(words);
    }
    let lenient: Option<ArgMatches> =
        Arguments::command().ignore_errors(true).try_get_matches_from(&words).ok();
    let Some(given) = lenient.as_ref().and_then(|all| all.subcommand_matches("controller")) else {
        return Ok(words);
    };
    if let Some(file) = given.get_one::<PathBuf>("config") {
        let read = || flags(&paceline_text::read(file, MOST_TOML)?, file, given);
        words.extend(read().with_context(|| file.display().to_string())?);
    }
    Ok(words)
}

fn flags(text: &str, file: &Path, given: &ArgMatches) -> Result<Vec<OsString>> {
    let settings: BTreeMap<Spanned<String>, Value> = from_toml(text)?;
    let whole: Command = Arguments::command();
    let own = whole.find_subcommand("controller").into_iter().flat_map(Command::get_arguments);
    let known: BTreeMap<&str, &Arg> = own
        .chain(whole.get_arguments())
        .filter_map(|flag| Some((flag.get_long().filter(|name| *name != "config")?, flag)))
        .collect();
    let mut flags: Vec<OsString> = Vec::new();
    for (key, value) in &settings {
        let name: &str = key.get_ref();
        let mut add = || -> Result<()> {
            let flag: &Arg = match (known.get(name), suggest(name, known.keys().copied())) {
                (Some(flag), _) => flag,
                _ if name == "version" => return Ok(check_version(value, VERSION)?),
                (_, Some(meant)) => bail!("unknown key `{name}`; did you mean `{meant}`?"),
                _ => bail!("unknown key `{name}`; `paceline controller --help` lists them"),
            };
            let words: Vec<OsString> = spell(name, flag, value, file)?;
            check(flag, &words).with_context(|| format!("`{name}` cannot be {value}"))?;
            if given.value_source(flag.get_id().as_str()) != Some(ValueSource::CommandLine) {
                flags.extend(words);
            }
            Ok(())
        };
        add().with_context(|| format!("line {}", line_of(text, key.span().start)))?;
    }
    Ok(flags)
}

fn spell(name: &str, flag: &Arg, value: &Value, file: &Path) -> Result<Vec<OsString>> {
    let word = |value: &Value| -> Result<OsString> {
        let mut word: OsString = format!("--{name}=").into();
        match value {
            Value::String(path) if PATHS.contains(&name) => word.push(file.with_file_name(path)),
            Value::String(text) => word.push(text),
            Value::Integer(_) | Value::Float(_) => word.push(value.to_string()),
            _ => bail!("`{name}` takes text in quotes or a number"),
        }
        Ok(word)
    };
    match value {
        _ if !flag.get_action().takes_values() => {
            ensure!(value.is_bool(), "`{name}` takes true or false");
            Ok(Vec::from_iter((value.as_bool() == Some(true)).then(|| format!("--{name}").into())))
        }
        Value::Array(values) => values.iter().map(word).collect(),
        value => Ok(vec![word(value)?]),
    }
}

/// Parses one flag alone, so that an error can be given its line.
fn check(flag: &Arg, words: &[OsString]) -> Result<()> {
    let alone: Arg = flag.clone().requires(Resettable::Reset).group(Resettable::Reset);
    let parser = Command::new("controller").no_binary_name(true).arg(alone);
    let Err(error) = parser.try_get_matches_from(words) else { return Ok(()) };
    Err(match (std::error::Error::source(&error), error.get(ContextKind::ValidValue)) {
        (Some(cause), _) => anyhow!("{cause}"),
        (_, Some(choices)) => anyhow!("use one of {choices}"),
        _ if error.kind() == ErrorKind::ArgumentConflict => anyhow!("it takes one value"),
        _ => anyhow!("it needs a value"),
    })
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    fn read(text: &str, line: &str) -> Result<String> {
        let all = Arguments::command().ignore_errors(true).get_matches_from(line.split(' '));
        let given = all.subcommand_matches("controller").unwrap();
        let flags = flags(text, "/etc/paceline/controller.toml".as_ref(), given);
        Ok(flags?.join(" ".as_ref()).into_string().unwrap())
    }

    #[test]
    fn keys_become_the_flags_that_were_not_given() {
        let text = "version = 1\nname = 'a'\ncycle = 0.5\nadvise = true\nkeys = 'keys'\n\
                    peer = ['127.0.0.1:1', '127.0.0.1:2']";
        assert_eq!(
            read(text, "paceline controller --cycle 3").unwrap(),
            "--advise --keys=/etc/paceline/keys --name=a --peer=127.0.0.1:1 --peer=127.0.0.1:2"
        );
    }

    #[test]
    fn a_version_may_be_in_quotes_and_an_address_may_be_a_name() {
        let text = "version = '1'\nlisten = 'lab1:7447'\npeer = ['lab2:7447', '[::1]:7447']";
        assert_eq!(
            read(text, "paceline controller").unwrap(),
            "--listen=lab1:7447 --peer=lab2:7447 --peer=[::1]:7447"
        );
    }

    #[test]
    fn a_mistake_is_named_with_its_line() {
        for (text, expected) in [
            ("\npeers = []", "line 2: unknown key `peers`; did you mean `peer`?"),
            ("cycle = 0", "line 1: `cycle` cannot be 0: give a number of seconds from 0.05"),
            ("pace = 'fast'", "line 1: `pace` cannot be \"fast\": use one of auto"),
            ("name = ['a', 'b']", "line 1: `name` cannot be [\"a\", \"b\"]: it takes one value"),
            ("advise = 'yes'", "line 1: `advise` takes true or false"),
            (
                "version = 'one'",
                "line 1: `version` is the number of the file's format, and cannot be",
            ),
            ("peer = ['lab2']", "line 1: `peer` cannot be [\"lab2\"]: write a host and a port"),
            ("version = 2", "line 1: this release reads version 1 only"),
        ] {
            let error = format!("{:#}", read(text, "paceline controller").unwrap_err());
            assert!(error.starts_with(expected), "{error}");
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn any_file_gives_flags_or_an_error_with_a_line(
            text in "((name|peer|cpus|cycle|dir|advise|history-limit|x) ?= ?(\\[?'[-a0-9.:,]{0,9}'\\]?|-?[0-9e.]{1,5}|true|nan|\\{\\}|\\[\\])\n){1,3}"
        ) {
            let read = read(&text, "paceline controller");
            prop_assert!(read.as_ref().map_or_else(|it| it.to_string().starts_with("line "), |it| it.is_empty() || it.starts_with("--")), "{read:?}");
        }
    }
}
