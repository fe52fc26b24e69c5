//! `paceline migrate` and `paceline drain`.

mod progress;

use anyhow::{Result, anyhow, ensure};
use paceline_daemon::{Cancellation, Drained, Selector, client};
use paceline_link::order::Moved;
use paceline_monitor::RuntimeDir;
use paceline_text::{json_line, plain};
use paceline_view::words;
use serde_json::{Value, json};

use crate::arguments::{Drain, Migrate};
use crate::console::{print, warn};
use progress::Progress;

pub fn migrate(arguments: Migrate, dir: &RuntimeDir) -> Result<()> {
    let Migrate { federate, to, federation, pid, json, cancel: _ } = arguments;
    let selector = Selector { name: federate, federation, pid, home: None };
    // The command line has either `--to` or `--cancel`.
    match to {
        Some(to) => move_to(selector, &to, json, dir),
        None => cancel(selector, json, dir),
    }
}

fn move_to(selector: Selector, to: &str, json: bool, dir: &RuntimeDir) -> Result<()> {
    let name = plain(&selector.name);
    let progress = Progress::start(dir, &selector, to);
    let moved = client::migrate(dir, selector, to);
    drop(progress);
    let Moved { pause, bytes, carrier, warning } = moved?;
    let pause_ms: f64 = pause.as_secs_f64() * 1e3;
    let carrier: &str = carrier.name();
    if let Some(warning) = &warning {
        warn(anyhow!("warning: {name} may behave differently on {to}: {warning}"));
    }
    match json {
        true => print(json_line(
            &json!({ "pause_ms": pause_ms, "bytes": bytes, "carrier": carrier, "warning": warning }),
        )?),
        false => print(format_args!(
            "{name} is on {to}: {} by {carrier}, paused {pause_ms:.1} ms",
            words::bytes(bytes)
        )),
    }
}

fn cancel(selector: Selector, json: bool, dir: &RuntimeDir) -> Result<()> {
    let name = selector.name.clone();
    let (cancelled, host, sentence) = match &client::cancel(dir, selector)? {
        Cancellation::InTime { host } => {
            (true, host.clone(), format!("{name} stays on {host}: the move was cancelled in time"))
        }
        Cancellation::Needless { host, error } => {
            (true, host.clone(), format!("{name} stays on {host}: the move had failed: {error}"))
        }
        Cancellation::TooLate { host } => {
            (false, host.clone(), format!("it was too late to cancel: {name} has moved to {host}"))
        }
    };
    if json {
        print(json_line(&json!({ "cancelled": cancelled, "host": host }))?)?;
    } else if cancelled {
        print(plain(&sentence))?;
    }
    ensure!(cancelled, sentence);
    Ok(())
}

pub fn drain(Drain { host, undo, json }: Drain, dir: &RuntimeDir) -> Result<()> {
    let Drained { moved, stranded, homes } = client::drain(dir, &host, undo)?;
    if json {
        let list = |pairs: &[(String, String)], key: &str| -> Value {
            pairs.iter().map(|(name, value)| json!({ "name": name, key: value })).collect()
        };
        let moved: Value = list(&moved, "to");
        let stranded: Value = list(&stranded, "reason");
        print(json_line(&json!({ "moved": moved, "stranded": stranded, "homes": homes }))?)?;
    } else if undo {
        print(format_args!("{host} takes work again."))?;
    } else {
        let moves = moved.iter().map(|(name, to)| format!("{name} has moved to {to}."));
        let stays = stranded.iter().map(|(name, why)| format!("{name} stays: {why}."));
        moves.chain(stays).try_for_each(|line| print(plain(&line)))?;
        print(format_args!("{host} takes no work until `paceline drain {host} --undo`."))?;
        if homes > 0 {
            let homes: String = words::count(homes, "federate");
            print(format_args!("Keep it up: it is still the home of {homes}."))?;
        }
    }
    ensure!(stranded.is_empty(), "{host} still runs {}", words::count(stranded.len(), "federate"));
    Ok(())
}
