//! Machines made of namespaces: each has its own network and its own working folder.

use std::fs::File;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::Result;
use paceline_stage::{Host, Process, Stage};

use crate::system;

/// Whether this process may make namespaces. If not, the test is skipped, or fails in CI.
pub fn can_make_namespaces() -> bool {
    let tried =
        Process::run(Command::new("unshare").args(["--net", "--mount", "--time", "ip", "link"]));
    let can = tried.is_ok_and(|ended| ended.status.success());
    if !can {
        crate::skip_outside_ci("it needs root, `unshare` and `ip`");
    }
    can
}

/// A switch, in a namespace of its own. Nothing on it is connected to the outside.
pub struct Network<'a> {
    switch: Machine<'a>,
    machines: u8,
}

/// It lasts for as long as anything runs in it.
pub struct Machine<'a> {
    stage: &'a Stage,
    holder: Process,
    /// Its address on the network.
    pub ip: String,
}

impl<'a> Network<'a> {
    /// With no machines yet.
    pub fn new(stage: &'a Stage) -> Result<Self> {
        let switch = Machine::new(stage, String::new())?;
        switch.shell("ip link add switch type bridge && ip link set switch up")?;
        Ok(Self { switch, machines: 0 })
    }

    /// Plugs in a new machine.
    pub fn add(&mut self) -> Result<Machine<'a>> {
        self.machines += 1;
        let number: u8 = self.machines;
        let machine = Machine::new(self.switch.stage, format!("192.0.2.{number}"))?;
        self.switch.shell(&format!(
            "ip link add port{number} master switch up type veth peer name cable netns {}",
            machine.holder.pid()
        ))?;
        machine.shell(&format!(
            "ip address add {}/24 dev cable && ip link set cable up",
            machine.ip
        ))?;
        Ok(machine)
    }
}

impl<'a> Machine<'a> {
    fn new(stage: &'a Stage, ip: String) -> Result<Self> {
        std::fs::create_dir_all(stage.path("work"))?;
        let script: &str =
            "mount -t tmpfs work work && ip link set lo up && echo ready && exec cat";
        let holder = Process::start(
            stage.command("unshare").args(["--net", "--mount", "sh", "-c", script]),
        )?;
        holder.wait_for("ready")?;
        Ok(Self { stage, holder, ip })
    }

    /// Makes a command run on it, in its working folder.
    pub fn enter<'c>(&self, command: &'c mut Command) -> &'c mut Command {
        let open = |path: &str| File::open(format!("/proc/{}/{path}", self.holder.pid()));
        let [network, mounts, work]: [File; 3] =
            ["ns/net", "ns/mnt", "cwd/work"].map(|path| open(path).expect("its holder runs"));
        command.env("PACELINE_CACHE", self.stage.path("work/cache"));
        system::enter_before_exec(command, network, mounts, work)
    }

    /// Runs a line of shell on it.
    pub fn shell(&self, line: &str) -> Result<String> {
        Process::run(self.enter(self.stage.command("sh").args(["-ec", line])))?.success()
    }

    /// A file in its working folder, as we can reach it.
    pub fn path(&self, name: impl AsRef<Path>) -> PathBuf {
        Path::new(&format!("/proc/{}/cwd/work", self.holder.pid())).join(name)
    }

    /// Starts its controller.
    pub fn host(&self, name: &str, peers: &[&Host], flags: &[&str]) -> Result<Host> {
        let address = format!("{}:7447", self.ip);
        self.stage.host_at(&address, name, peers, flags, |command| _ = self.enter(command))
    }
}
