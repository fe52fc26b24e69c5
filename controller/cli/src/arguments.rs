//! The command line. Users script against these names.

use std::ffi::OsString;
use std::net::SocketAddr;
use std::path::PathBuf;
use std::time::Duration;

use clap::builder::{PossibleValuesParser, TypedValueParser};
use clap::{Args, Parser, Subcommand};
use paceline_daemon::cpus::Cpus;
use paceline_daemon::{Means, Name};
use paceline_decide::Balance;
use paceline_decide::shares::Pace;
use paceline_forecast::Model;
use paceline_link::settings;

/// Speeds up HLA 1.3 federations without changing their federates.
#[derive(Parser)]
#[command(name = "paceline", version)]
pub struct Arguments {
    /// The controller's runtime folder [default: $PACELINE_DIR, or $XDG_RUNTIME_DIR/paceline]
    #[arg(long, global = true)]
    pub dir: Option<PathBuf>,
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Run example federations without and with Paceline, and compare them
    Demo,
    /// Run a federate with the shim, and exit as it does
    Run(Run),
    /// Print the shim's path, for setting LD_PRELOAD by hand
    Shim,
    /// Make the keys that a cluster's hosts share
    Keygen {
        /// The folder to write them to
        #[arg(value_name = "DIR")]
        folder: PathBuf,
    },
    /// Run this host's controller in the foreground
    Controller(Controller),
    /// Show the hosts and federates of the whole cluster
    Status {
        /// Print one JSON document
        #[arg(long)]
        json: bool,
    },
    /// Move one federate, and wait until it has moved
    Migrate(Migrate),
    /// The embedded RTI, for trying things out and for tests
    #[command(subcommand)]
    Rti(Rti),
    #[command(name = paceline_daemon::keeper::COMMAND, hide = true)]
    Keeper,
    #[command(name = paceline_daemon::restorer::COMMAND, hide = true)]
    Restorer,
}

#[derive(Args)]
pub struct Run {
    /// Whether the federate may move, and by which carrier
    #[arg(long, default_value = "off", value_parser = one_of(settings::Migrate::ALL.map(|it| (it.name(), it))))]
    pub migrate: settings::Migrate,
    /// Let the federate spin while it waits, even when others need its CPU
    #[arg(long)]
    pub no_idle: bool,
    /// Write the federate's final record to this file, as JSON
    #[arg(long, value_name = "FILE")]
    pub summary: Option<PathBuf>,
    /// The federate, or a script that starts it
    #[arg(required = true, trailing_var_arg = true, value_name = "CMD")]
    pub command: Vec<OsString>,
}

#[derive(Args)]
pub struct Controller {
    /// This host's name in the cluster
    #[arg(long, value_name = "HOST")]
    pub name: Name,
    /// Confine federates and guests to these CPUs, such as 0,2-3
    #[arg(long, value_name = "LIST")]
    pub cpus: Option<Cpus>,
    /// The address at which other hosts reach this one; without it no port is opened
    #[arg(long, value_name = "IP:PORT", requires = "keys", value_parser = specific_address)]
    pub listen: Option<SocketAddr>,
    /// Another controller's --listen address; may be repeated
    #[arg(long, value_name = "IP:PORT", requires = "keys")]
    pub peer: Vec<SocketAddr>,
    /// The folder that `paceline keygen` made
    #[arg(long, value_name = "DIR")]
    pub keys: Option<PathBuf>,
    /// The cluster within which this host's load is balanced
    #[arg(long, value_name = "NAME", default_value = "default")]
    pub cluster: Name,
    /// How CPU is shared out among this host's federates
    #[arg(long, value_name = "MODEL", default_value = "auto", value_parser = one_of(Pace::NAMED.iter().copied()))]
    pub pace: Pace,
    /// How often CPU is shared out
    #[arg(long, value_name = "SECONDS", default_value = "0.05", value_parser = |text: &str| seconds(text, 0.01))]
    pub interval: Duration,
    /// How shares of CPU are applied
    #[arg(long, value_name = "MEANS", default_value = "auto", value_parser = one_of(Means::NAMED.iter().copied()))]
    pub shares: Means,
    /// When federates are moved
    #[arg(long, value_name = "POLICY", default_value = "auto", value_parser = one_of(Balance::NAMED.iter().copied()))]
    pub balance: Balance,
    /// How load is forecast
    #[arg(long, value_name = "MODEL", default_value = "auto", value_parser = one_of(Model::NAMED.iter().copied()))]
    pub forecast: Model,
    /// How often load is measured, forecast and balanced
    #[arg(long, value_name = "SECONDS", default_value = "2", value_parser = |text: &str| seconds(text, 0.05))]
    pub cycle: Duration,
}

#[derive(Args)]
pub struct Migrate {
    /// The name that it joined with
    pub federate: String,
    /// The host to move it to
    #[arg(long, value_name = "HOST")]
    pub to: String,
    /// Its federation, if several federates have that name
    #[arg(long, value_name = "NAME")]
    pub federation: Option<String>,
    /// Its process id at home, if several federates have that name
    #[arg(long)]
    pub pid: Option<u32>,
    /// Print one JSON document
    #[arg(long)]
    pub json: bool,
}

#[derive(Subcommand)]
pub enum Rti {
    /// Run its server; federates find it through PACELINE_RTI=IP:PORT
    Serve {
        /// Where to listen; port 0 picks a free one
        #[arg(long, value_name = "IP:PORT")]
        listen: SocketAddr,
    },
    /// Print the flags for `g++ federate.cc $(paceline rti flags)`
    Flags {
        /// Wide handles, as CERTI has, or narrow ones, as OpenRTI has
        #[arg(long, default_value = "wide", value_parser = ["wide", "narrow"])]
        abi: String,
    },
}

fn one_of<T: Copy + Send + Sync + 'static>(
    named: impl IntoIterator<Item = (&'static str, T)>,
) -> impl TypedValueParser<Value = T> {
    let (names, values): (Vec<&str>, Vec<T>) = named.into_iter().unzip();
    PossibleValuesParser::new(names.clone()).map(move |name| {
        values[names.iter().position(|it| *it == name).expect("it is one of them")]
    })
}

fn specific_address(text: &str) -> Result<SocketAddr, &'static str> {
    match text.parse::<SocketAddr>() {
        Ok(address) if address.ip().is_unspecified() => {
            Err("give the address at which other hosts reach this one, since they are told of it")
        }
        Ok(address) => Ok(address),
        Err(_) => Err("write an IP address and a port, such as 127.0.0.1:7447"),
    }
}

fn seconds(text: &str, least: f64) -> Result<Duration, String> {
    let seconds: Option<f64> =
        text.parse().ok().filter(|seconds| (least..=3600.0).contains(seconds));
    seconds
        .map(Duration::from_secs_f64)
        .ok_or_else(|| format!("give a number of seconds from {least} to 3600"))
}
