//! A scratch folder with controllers and an embedded RTI in it.

use std::ffi::{OsStr, OsString};
use std::os::unix::fs::MetadataExt;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Result;
use paceline_daemon::client;
use paceline_history::Sample;
use paceline_monitor::RuntimeDir;
use tempfile::TempDir;

use crate::process::{Process, wait_for};
use crate::rti::Rti;

/// Settings of the caller's that would change a run, or send its traffic elsewhere.
const UNSET: [&str; 9] = [
    "http_proxy",
    "https_proxy",
    "CERTI_HTTP_PROXY",
    "LD_PRELOAD",
    "LD_LIBRARY_PATH",
    "PACELINE_MIGRATE",
    "PACELINE_IDLE",
    "PACELINE_LOG",
    "PACELINE_RTI",
];

/// Where the processes of one run work.
pub struct Stage {
    folder: TempDir,
    paceline: PathBuf,
    /// The user that its processes run as, if that is not ours.
    user: Option<u32>,
    /// Further variables for the processes that start from now on.
    pub environment: Vec<(&'static str, OsString)>,
}

/// A running controller.
pub struct Host {
    /// Its process.
    pub controller: Process,
    /// Its runtime folder.
    pub dir: RuntimeDir,
    /// Where it listens.
    pub address: String,
}

impl Drop for Host {
    /// Lets the controller remove its cgroups.
    fn drop(&mut self) {
        self.controller.signal(libc::SIGTERM);
        let _ =
            wait_for("the controller to stop", || Ok(self.controller.has_ended().then_some(())));
    }
}

impl Host {
    /// Kills the controller, which then cannot tidy up.
    pub fn kill(&self) -> Result<()> {
        self.controller.signal(libc::SIGKILL);
        wait_for("the controller to die", || Ok(self.controller.has_ended().then_some(())))
    }

    /// What `paceline status` would show there.
    pub fn status(&self) -> Result<Sample> {
        Ok(client::status(&self.dir)?)
    }
}

impl Stage {
    /// A new stage, for this `paceline` program.
    pub fn new(paceline: impl Into<PathBuf>) -> Result<Self> {
        Ok(Self {
            folder: tempfile::Builder::new().prefix("paceline-").tempdir()?,
            paceline: paceline.into(),
            user: None,
            environment: Vec::new(),
        })
    }

    /// A new stage whose processes have no special rights, even if we are root.
    pub fn unprivileged(paceline: impl Into<PathBuf>) -> Result<Self> {
        const NOBODY: u32 = 65534;
        let mut stage = Self::new(paceline)?;
        if stage.folder.path().metadata()?.uid() == 0 {
            std::os::unix::fs::chown(stage.folder.path(), Some(NOBODY), Some(NOBODY))?;
            stage.user = Some(NOBODY);
            stage.paceline = stage.admit(&stage.paceline)?;
        }
        Ok(stage)
    }

    /// The user that its processes run as, if that is not ours.
    pub fn user(&self) -> Option<u32> {
        self.user
    }

    /// A path at which its processes can run this program.
    pub fn admit(&self, program: &Path) -> Result<PathBuf> {
        if self.user.is_none() {
            return Ok(program.to_owned());
        }
        // By another process, because a file that we had open for writing could not be run.
        let copy: PathBuf = self.path(program.file_name().unwrap_or_default());
        Process::run(Command::new("install").args(["-m", "755"]).arg(program).arg(&copy))?
            .success()?;
        Ok(copy)
    }

    /// A path in its folder.
    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        self.folder.path().join(name)
    }

    /// A program that works in its folder, and meets no controller unless it is told of one.
    pub fn command(&self, program: impl AsRef<OsStr>) -> Command {
        let mut command = Command::new(program);
        command
            .current_dir(self.folder.path())
            .env(RuntimeDir::VARIABLE, self.path("no-controller"));
        UNSET.iter().for_each(|name| _ = command.env_remove(name));
        if let Some(user) = self.user {
            command.uid(user).gid(user).env("PACELINE_CACHE", self.path("cache"));
        }
        command.envs(self.environment.iter().cloned());
        command
    }

    /// `paceline` with these arguments, on a host or on none.
    pub fn paceline(&self, host: Option<&Host>, arguments: &[&str]) -> Command {
        let mut command: Command = self.command(&self.paceline);
        command.args(arguments).envs(host.map(|host| (RuntimeDir::VARIABLE, host.dir.path())));
        command
    }

    /// `paceline run` with these flags, for this program.
    pub fn run(&self, host: Option<&Host>, flags: &[&str], program: impl AsRef<OsStr>) -> Command {
        let mut command: Command = self.paceline(host, &["run"]);
        command.args(flags).arg("--").arg(program);
        command
    }

    /// Starts the embedded RTI.
    pub fn embedded_rti(&self) -> Result<Rti> {
        let server =
            Process::start(&mut self.paceline(None, &["rti", "serve", "--listen", "127.0.0.1:0"]))?;
        let address: String = server.wait_for("PACELINE_RTI=")?;
        Ok(Rti {
            server,
            environment: vec![("PACELINE_RTI", address.into())],
            prefix: String::new(),
        })
    }

    /// Starts a controller with these further flags, and waits until it and `peers` see each other.
    pub fn host(&self, name: &str, peers: &[&Host], flags: &[&str]) -> Result<Host> {
        self.host_at("127.0.0.1:0", name, peers, flags, |_| {})
    }

    /// The same at a given address, with a last word on its command.
    pub fn host_at(
        &self,
        address: &str,
        name: &str,
        peers: &[&Host],
        flags: &[&str],
        adjust: impl FnOnce(&mut Command),
    ) -> Result<Host> {
        if !self.path("keys").exists() {
            Process::run(&mut self.paceline(None, &["keygen", "keys"]))?.success()?;
        }
        let dir = RuntimeDir::choose(Some(self.path(format!("host-{name}"))));
        let mut command: Command =
            self.paceline(None, &["controller", "--name", name, "--listen", address]);
        command
            .arg("--keys")
            .arg(self.path("keys"))
            .arg("--dir")
            .arg(dir.path())
            .args(flags)
            .args(peers.iter().flat_map(|peer| ["--peer", &peer.address]));
        adjust(&mut command);
        let controller = Process::start(&mut command)?;
        let host = Host { address: controller.wait_for("listening on ")?, controller, dir };
        for member in peers.iter().chain([&&host]) {
            wait_for("the controllers to meet", || {
                let mut hosts = member.status()?.hosts;
                hosts.retain(|it| it.reachable);
                Ok((hosts.len() > peers.len() && hosts.iter().any(|it| it.name == name))
                    .then_some(()))
            })?;
        }
        Ok(host)
    }
}
