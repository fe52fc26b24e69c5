//! `paceline controller`.

use std::io::IsTerminal;

use anyhow::{Context, Result};
use paceline_daemon::{Network, Settings};
use paceline_monitor::RuntimeDir;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

use crate::arguments::Controller;
use crate::carried;

/// Zenoh is quiet unless asked, because it reports each retry to reach a peer.
const LOG: &str = "PACELINE_LOG";
const DEFAULT_LOG: &str = "paceline=info";

pub fn run(arguments: Controller, dir: RuntimeDir) -> Result<()> {
    let filter: String = std::env::var(LOG).unwrap_or_else(|_| DEFAULT_LOG.to_owned());
    let targets: Targets = filter
        .parse()
        .with_context(|| format!("{LOG} should be like `{DEFAULT_LOG},zenoh=debug`"))?;
    let colour: bool = std::io::stderr().is_terminal() && std::env::var_os("NO_COLOR").is_none();
    let lines = tracing_subscriber::fmt::layer()
        .with_writer(std::io::stderr)
        .with_target(false)
        .with_ansi(colour);
    tracing_subscriber::registry().with(lines.with_filter(targets)).init();

    let Controller {
        name,
        cpus,
        listen,
        peer: peers,
        keys,
        cluster,
        pace,
        interval,
        shares: means,
        balance,
        forecast,
        cycle,
    } = arguments;
    let network: Option<Network> = keys
        .filter(|_| listen.is_some() || !peers.is_empty())
        .map(|keys| Network { listen, peers, keys });
    paceline_daemon::run(Settings {
        name,
        cluster,
        dir,
        cpus,
        network,
        pace,
        interval,
        means,
        balance,
        forecast,
        cycle,
        shim: carried::unpack()?.shim(),
    })
}
