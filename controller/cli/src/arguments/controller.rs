//! The flags of `paceline controller`, which are also the keys of its settings file.

use std::net::SocketAddr;
use std::path::PathBuf;
use std::time::Duration;

use clap::Args;
use paceline_daemon::cpus::Cpus;
use paceline_daemon::{Address, Name, ShareMethod};
use paceline_decide::Balance;
use paceline_decide::shares::Pace;
use paceline_forecast::Model;
use paceline_text::one_of;

#[derive(Args)]
pub struct Controller {
    /// This host's name in the cluster
    #[arg(long, value_name = "HOST")]
    pub name: Name,
    /// Confine federates and guests to these CPUs, such as 0,2-3
    #[arg(long, value_name = "LIST")]
    pub cpus: Option<Cpus>,
    /// The address at which other hosts reach this one; without it no port is opened
    #[arg(long, value_name = "HOST:PORT", requires = "keys", value_parser = specific_address)]
    pub listen: Option<Address>,
    /// Another controller's --listen address; may be repeated
    #[arg(long, value_name = "HOST:PORT", requires = "keys")]
    pub peer: Vec<Address>,
    /// The folder that `paceline keygen` made
    #[arg(long, value_name = "DIR")]
    pub keys: Option<PathBuf>,
    /// The cluster within which this host's load is balanced
    #[arg(long, value_name = "NAME", default_value = "default")]
    pub cluster: Name,
    /// How CPU is shared out among this host's federates
    #[arg(long, value_name = "MODEL", default_value = "auto", value_parser = one_of(Pace::NAMED))]
    pub pace: Pace,
    /// How often CPU is shared out
    #[arg(long, value_name = "SECONDS", default_value = "0.05", value_parser = |text: &str| seconds(text, 0.01))]
    pub interval: Duration,
    /// How shares of CPU are applied
    #[arg(long, value_name = "MEANS", default_value = "auto", value_parser = one_of(ShareMethod::NAMED))]
    pub shares: ShareMethod,
    /// When federates are moved
    #[arg(long, value_name = "POLICY", default_value = "auto", value_parser = one_of(Balance::NAMED))]
    pub balance: Balance,
    /// How load is forecast
    #[arg(long, value_name = "MODEL", default_value = "auto", value_parser = one_of(Model::NAMED))]
    pub forecast: Model,
    /// How often load is measured, forecast and balanced
    #[arg(long, value_name = "SECONDS", default_value = "2", value_parser = |text: &str| seconds(text, 0.05))]
    pub cycle: Duration,
    /// Only say which moves would help, and make none
    #[arg(long)]
    pub advise: bool,
    /// The most history to keep; 0 keeps none
    #[arg(long, value_name = "MIB", default_value = "128", value_parser = clap::value_parser!(u64).range(..=1 << 20))]
    pub history_limit: u64,
    /// Serve Prometheus metrics at this address, to anyone who can reach it
    #[arg(long, value_name = "IP:PORT")]
    pub metrics: Option<SocketAddr>,
    /// How much to log [default: $PACELINE_LOG, or info]
    #[arg(long, value_name = "LEVEL", value_parser = ["off", "error", "warn", "info", "debug", "trace"])]
    pub log: Option<String>,
    /// Read settings from a TOML file whose keys are these flags; flags override it
    #[arg(long, value_name = "FILE")]
    pub config: Option<PathBuf>,
}

fn specific_address(text: &str) -> anyhow::Result<Address> {
    let address = text.parse()?;
    anyhow::ensure!(
        !matches!(address, Address::Numeric(it) if it.ip().is_unspecified()),
        "give the address at which other hosts reach this one, since they are told of it"
    );
    Ok(address)
}

fn seconds(text: &str, least: f64) -> anyhow::Result<Duration> {
    let seconds: Option<f64> =
        text.parse().ok().filter(|seconds| (least..=3600.0).contains(seconds));
    seconds
        .map(Duration::from_secs_f64)
        .ok_or_else(|| anyhow::anyhow!("give a number of seconds from {least} to 3600"))
}
