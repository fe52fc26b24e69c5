//! What the demo's scenes have in common.

use std::io::IsTerminal;
use std::path::PathBuf;
use std::process::Command;
use std::time::Duration;

use anyhow::{Result, ensure};
use indicatif::{ProgressBar, ProgressStyle};
use paceline_daemon::cpus::Cpus;
use paceline_stage::{Account, Host, Process, Rti, Stage};

use crate::console::print;

pub struct Demo {
    pub stage: Stage,
    pub rti: Rti,
    pub examples: PathBuf,
    pub cpus: Cpus,
}

impl Demo {
    /// An example on its own or, with a host, under `paceline run` with these flags.
    pub fn example(&self, name: &str, managed: Option<(&Host, &[&str])>) -> Command {
        let program: PathBuf = self.examples.join(name);
        let mut command: Command = match managed {
            Some((host, flags)) => self.stage.run(Some(host), flags, program),
            None => self.stage.command(program),
        };
        command.arg("--fed").arg(self.examples.join("examples.fed"));
        command
    }
}

/// Waits for a federation, and shows the news that `look` finds on the way.
pub fn follow(
    title: &str,
    federates: Vec<Process>,
    mut look: impl FnMut(&ProgressBar) -> Result<()>,
) -> Result<Vec<Account>> {
    let style = ProgressStyle::with_template("  {spinner} {prefix}  {elapsed}  {msg}")?;
    let progress = ProgressBar::new_spinner().with_style(style).with_prefix(title.to_owned());
    if !std::io::stderr().is_terminal() {
        print(format_args!("  {title} ..."))?;
    }
    while !federates.iter().any(Process::has_ended) {
        look(&progress)?;
        progress.tick();
        std::thread::sleep(Duration::from_millis(200));
    }
    progress.finish_and_clear();
    Account::of_all(federates)
}

/// The end of a scene.
pub fn compare(plain: &[Account], managed: &[Account]) -> Result<()> {
    let before: f64 = Account::wall(plain);
    let after: f64 = Account::wall(managed);
    let checksums = |accounts: &[Account]| {
        Account::checksums(accounts)
            .iter()
            .map(|sum| format!("{sum:.8}"))
            .collect::<Vec<String>>()
            .join(" ")
    };
    print(format_args!("  Without Paceline  {before:5.1} s   checksums {}", checksums(plain)))?;
    print(format_args!("  With Paceline     {after:5.1} s   checksums {}", checksums(managed)))?;
    ensure!(
        Account::checksums(plain) == Account::checksums(managed),
        "the checksums differ, which is a bug in Paceline"
    );
    print(format_args!("  {:.2} times as fast, and the checksums match.", before / after))
}
