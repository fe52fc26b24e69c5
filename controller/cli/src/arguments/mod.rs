//! The command line. Users script against these names.

mod controller;

use std::ffi::OsString;
use std::net::SocketAddr;
use std::path::PathBuf;

use clap::{Args, Parser, Subcommand};
use paceline_link::settings;
use paceline_text::one_of;

pub use controller::Controller;

macro_rules! examples {
    ($($line:literal),+) => { concat!("Examples:" $(, "\n  paceline ", $line)+) };
}

/// Speeds up HLA 1.3 federations without changing their federates
#[derive(Parser)]
#[command(name = "paceline", version)]
#[command(after_help = examples!("demo", "controller --name a &", "run -- ./radar", "top"))]
pub struct Arguments {
    /// The controller's runtime folder [default: $PACELINE_DIR, or $XDG_RUNTIME_DIR/paceline]
    #[arg(long, global = true, display_order = 100)]
    pub dir: Option<PathBuf>,
    #[command(subcommand)]
    pub command: Command,
}

#[derive(Subcommand)]
pub enum Command {
    /// Run example federations without and with Paceline, and compare them
    Demo,
    /// Run a federate with the shim, and exit as it does
    #[command(after_help = examples!(
        "run -- ./radar --fed range.fed",
        "run --migrate auto --ship terrain -- ./start-radar.sh"
    ))]
    Run(Run),
    /// Start a whole federation from a manifest, and wait for it
    #[command(after_help = examples!("up examples/manifests/embedded.toml"))]
    Up {
        /// The RTI and the federates to start
        #[arg(value_name = "MANIFEST.toml")]
        manifest: PathBuf,
    },
    /// Run this host's controller in the foreground
    #[command(after_help = examples!(
        "controller --name a",
        "controller --name b --keys keys --listen 192.0.2.2:7447 --peer 192.0.2.1:7447",
        "controller --config controller.toml --advise"
    ))]
    Controller(Box<Controller>),
    /// Make the keys that a cluster's hosts share
    #[command(after_help = examples!("keygen keys && scp -rp keys b:"))]
    Keygen {
        /// The folder to write them to
        #[arg(value_name = "DIR")]
        folder: PathBuf,
    },
    /// Show the hosts and federates of the whole cluster
    #[command(after_help = examples!("status", "status --json | jq '.federates[] | select(.blocking)'"))]
    Status {
        /// Print one JSON document
        #[arg(long)]
        json: bool,
    },
    /// Watch the cluster live
    Top,
    /// Move one federate and wait until it has moved, or cancel its move
    #[command(after_help = examples!(
        "migrate radar --to b",
        "migrate radar --federation Range --to a --json",
        "migrate --cancel radar"
    ))]
    Migrate(Migrate),
    /// Move all computing off a host, and keep it off until undone
    #[command(after_help = examples!("drain b", "drain b --undo"))]
    Drain(Drain),
    /// Say what will and will not work here, and how to fix it
    #[command(after_help = examples!("doctor", "doctor --keys keys -- ./radar"))]
    Doctor(Doctor),
    Report(paceline_view::report::command::Args),
    Export(paceline_view::export::command::Args),
    Forecast(paceline_series::command::Args),
    Simulate(paceline_simulate::command::Args),
    /// Print the shim's path, for setting LD_PRELOAD by hand
    #[command(after_help = "Examples:\n  LD_PRELOAD=$(paceline shim) ./radar")]
    Shim,
    /// The embedded RTI, for trying things out and for tests
    #[command(subcommand, after_help = examples!("rti serve --listen 127.0.0.1:8989"))]
    Rti(Rti),
    /// Print the completions for a shell
    #[command(after_help = examples!("completions bash > ~/.local/share/bash-completion/completions/paceline"))]
    Completions {
        /// The shell
        shell: clap_complete::Shell,
    },
    /// Print the manual page
    #[command(after_help = examples!("manual | man -l -"))]
    Manual,
    #[command(name = paceline_agent::supervisor::COMMAND, hide = true)]
    Supervisor,
    #[command(name = paceline_agent::restorer::COMMAND, hide = true)]
    Restorer,
    #[command(name = paceline_agent::relay::COMMAND, hide = true)]
    Relay,
}

#[derive(Args)]
pub struct Run {
    /// Whether the federate may move, and by which carrier
    #[arg(long, default_value = "off", value_parser = one_of(&settings::Migrate::ALL.map(|it| (it.name(), it))))]
    pub migrate: settings::Migrate,
    /// An input file or folder to send ahead of a move; may be repeated
    #[arg(long, value_name = "PATH")]
    pub ship: Vec<PathBuf>,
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
pub struct Drain {
    /// The host's name
    pub host: String,
    /// Let it take work again
    #[arg(long)]
    pub undo: bool,
    /// Print one JSON document
    #[arg(long)]
    pub json: bool,
}

#[derive(Args)]
pub struct Doctor {
    /// Check these keys, and not those of the running controller
    #[arg(long, value_name = "DIR")]
    pub keys: Option<PathBuf>,
    /// Print one JSON document
    #[arg(long)]
    pub json: bool,
    /// A federate to look at; it is not run
    #[arg(trailing_var_arg = true, value_name = "CMD")]
    pub command: Vec<OsString>,
}

#[derive(Args)]
pub struct Migrate {
    /// The name that it joined with
    pub federate: String,
    /// The host to move it to
    #[arg(long, value_name = "HOST", required_unless_present = "cancel")]
    pub to: Option<String>,
    /// Give up the move that it is in, and fail if that comes too late
    #[arg(long, conflicts_with = "to")]
    pub cancel: bool,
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
