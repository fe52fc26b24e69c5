//! `paceline controller`.

use std::io::IsTerminal;
use std::net::{SocketAddr, TcpListener};

use anyhow::{Context, Result};
use paceline_daemon::{Network, Settings, client};
use paceline_monitor::RuntimeDir;
use tracing_subscriber::filter::Targets;
use tracing_subscriber::prelude::*;

use crate::arguments::Controller;
use crate::carried;

/// Zenoh is quiet unless asked, because it reports each retry to reach a peer.
const LOG: &str = "PACELINE_LOG";
const DEFAULT_LOG: &str = "paceline=info";

pub fn run(arguments: Controller, dir: RuntimeDir) -> Result<()> {
    start_log(arguments.log.as_deref())?;
    let Controller { listen, peer: peers, keys, metrics, .. } = arguments;
    let own = listen.map(|address| address.own()).transpose()?.unwrap_or_default();
    let listen = own.first().copied();
    let also = own.iter().skip(1).map(SocketAddr::ip).collect();
    let network: Option<Network> = keys
        .filter(|_| listen.is_some() || !peers.is_empty())
        .map(|keys| Network { listen, also, peers, keys });
    let bind = |address: SocketAddr| {
        TcpListener::bind(address).with_context(|| format!("cannot serve metrics on {address}"))
    };
    let metrics: Option<TcpListener> = metrics.map(bind).transpose()?;
    let unpacked: carried::Unpacked = carried::unpack()?;
    let settings = Settings {
        name: arguments.name,
        cluster: arguments.cluster,
        dir: dir.clone(),
        cpus: arguments.cpus,
        network,
        pace: arguments.pace,
        interval: arguments.interval,
        share_method: arguments.shares,
        balance: arguments.balance,
        advise: arguments.advise,
        forecast: arguments.forecast,
        cycle: arguments.cycle,
        shim: unpacked.shim(),
        cache: unpacked.cache().to_owned(),
        history: arguments.history_limit << 20,
    };
    paceline_daemon::run(settings, || {
        let Some(listener) = metrics else { return };
        if let Ok(address) = listener.local_addr() {
            tracing::info!("metrics are at http://{address}/metrics");
        }
        std::thread::spawn(move || {
            paceline_view::metrics::serve(listener, || {
                client::status(&dir).map_err(anyhow::Error::from)
            })
        });
    })
}

fn start_log(level: Option<&str>) -> Result<()> {
    let filter: String = level
        .map(|level| format!("paceline={level}"))
        .or_else(|| std::env::var(LOG).ok())
        .unwrap_or(DEFAULT_LOG.to_owned());
    let targets: Targets = filter
        .parse()
        .with_context(|| format!("{LOG} should be like `{DEFAULT_LOG},zenoh=debug`"))?;
    let colour: bool = std::io::stderr().is_terminal()
        && std::env::var_os("NO_COLOR").is_none_or(|value| value.is_empty());
    let lines = tracing_subscriber::fmt::layer()
        .with_writer(std::io::stderr)
        .with_target(false)
        .with_ansi(colour)
        .log_internal_errors(false);
    tracing_subscriber::registry().with(lines.with_filter(targets)).init();
    Ok(())
}
