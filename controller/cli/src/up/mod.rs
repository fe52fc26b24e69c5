//! `paceline up`: starts a federation, waits for it, and stops all of it together.

mod children;
mod manifest;
mod output;
mod template;

use std::path::Path;
use std::process::Command;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::{Context, Result, bail, ensure};
use paceline_daemon::{Name, Selector, client, processes};
use paceline_monitor::RuntimeDir;
use paceline_text::{MOST_TOML, plain};
use paceline_view::words::{figure, fixed, span};
use rustix::process::Signal;

use crate::carried::{self, Unpacked};
use crate::console::{print, warn};
use crate::launch::{self, KeptRecord};
use crate::table::table;
use children::{Children, Event, Member};
use manifest::{Federate, Manifest, Program, Rti};

/// How often to look at what has no event of its own.
const POLL_INTERVAL: Duration = Duration::from_millis(20);

/// For a controller or an RTI to get ready.
const TIMEOUT: Duration = Duration::from_secs(60);

struct Up<'a> {
    dir: &'a RuntimeDir,
    /// This host's name, once it has a controller.
    home: String,
    children: Children,
    /// The members that the federates need: a controller and an RTI, if they are ours.
    controller: Option<usize>,
    rti: Option<usize>,
    federates: Vec<(usize, Arc<KeptRecord>)>,
    /// What to stop the federates with.
    signal: Signal,
}

pub fn run(file: &Path, dir: &RuntimeDir) -> Result<()> {
    let unpacked: Unpacked = carried::unpack()?;
    let read = || -> Result<Manifest> {
        let text = paceline_text::read(file, MOST_TOML)?;
        let folder = std::path::absolute(file)?;
        Ok(Manifest::parse(&text, &folder.with_file_name(""), &unpacked.examples())?)
    };
    let manifest: Manifest = read().with_context(|| file.display().to_string())?;
    let widths = manifest.federates.iter().map(|it| it.program.label.chars().count());
    let children = Children::new(widths.fold("controller".len(), usize::max).min(24))?;
    let mut up = Up {
        dir,
        home: String::new(),
        children,
        controller: None,
        rti: None,
        federates: Vec::new(),
        signal: Signal::TERM,
    };

    let outcome: Result<()> = up.start(&manifest, &unpacked.shim()).and_then(|()| up.wait());
    up.children.stop(&Vec::from_iter(up.federates.iter().map(|it| it.0)), up.signal);
    let summary: Option<String> = (!up.federates.is_empty()).then(|| up.summary());
    up.children.stop(&Vec::from_iter(up.rti.into_iter().chain(up.controller)), Signal::TERM);
    up.children.flush();
    outcome.and(summary.map_or(Ok(()), |summary| print(format_args!("\n{summary}"))))
}

fn command(Program { words, directory, environment, .. }: &Program) -> Result<Command> {
    ensure!(directory.is_dir(), "there is no folder {}", directory.display());
    let mut command = Command::new(&words[0]);
    command.args(&words[1..]).current_dir(directory).envs(environment);
    Ok(command)
}

fn paceline(arguments: &[&str]) -> Result<Command> {
    let mut command = Command::new(std::env::current_exe()?);
    command.args(arguments);
    Ok(command)
}

impl Up<'_> {
    fn start(&mut self, manifest: &Manifest, shim: &Path) -> Result<()> {
        // All that can be refused is, before anything runs.
        let prepare = |Federate { program, migrate, ship, .. }: &Federate| {
            let mut command: Command = command(program)?;
            launch::add_shim(&mut command, Some(shim), self.dir, *migrate, ship)?;
            Ok(command)
        };
        let commands: Vec<Command> =
            manifest.federates.iter().map(prepare).collect::<Result<_>>()?;
        if !self.dir.has_controller() {
            self.start_controller(manifest.controller.as_deref())?;
        }
        self.home = launch::home(self.dir);
        for host in manifest.federates.iter().filter_map(|it| it.host.as_ref()) {
            let dir: &RuntimeDir = self.dir;
            let ours: bool = self.controller.is_some();
            let known = || {
                client::status(dir)
                    .is_ok_and(|it| it.hosts.iter().any(|it| it.name == *host && it.reachable))
            };
            // A controller that has only just started may not have met it yet.
            let timeout: Duration =
                if ours && manifest.controller.is_some() { TIMEOUT } else { POLL_INTERVAL };
            ensure!(
                self.until(timeout, |_| known().then_some(()))?.is_some(),
                "the cluster has no host {host}; start its controller, and give this host's a `peer`"
            );
        }
        let address: Option<String> =
            manifest.rti.as_ref().map_or(Ok(None), |it| self.start_rti(it))?;
        for (Federate { program, host, .. }, mut command) in manifest.federates.iter().zip(commands)
        {
            command.envs(address.iter().map(|address| ("PACELINE_RTI", address)));
            let record: Arc<KeptRecord> = KeptRecord::of(&mut command, self.dir).into();
            let member: usize =
                self.children.start(&program.label, command, program.ready.as_deref())?;
            self.federates.push((member, Arc::clone(&record)));
            if let Some(host) = host.clone() {
                let record = Arc::downgrade(&record);
                let home = self.home.clone();
                let dir = self.dir.clone();
                std::thread::spawn(move || place(|| record.upgrade()?.summary(&home), &host, &dir));
            }
            if program.ready.is_some() {
                self.until_printed(member, Duration::MAX)?;
            }
        }
        self.children.share_input(&Vec::from_iter(self.federates.iter().map(|it| it.0)));
        Ok(())
    }

    fn start_controller(&mut self, settings: Option<&Path>) -> Result<()> {
        let mut command: Command = paceline(&["controller", "--dir"])?;
        command.arg(self.dir.path());
        match settings {
            Some(file) => command.arg("--config").arg(file),
            None => command.args(["--name", &Name::of_this_machine(), "--log", "warn"]),
        };
        let member: usize = self.children.start("controller", command, None)?;
        self.controller = Some(member);
        let dir: &RuntimeDir = self.dir;
        let answer: Option<String> = self.until(TIMEOUT, |_| client::name(dir).ok())?;
        answer.map(drop).context("the controller does not answer")
    }

    /// Returns the address of the embedded RTI.
    fn start_rti(&mut self, rti: &Rti) -> Result<Option<String>> {
        let Rti::Own(program, port) = rti else {
            let command: Command = paceline(&["rti", "serve", "--listen", "127.0.0.1:0"])?;
            let member: usize =
                *self.rti.insert(self.children.start("rti", command, Some("PACELINE_RTI="))?);
            return self.until_printed(member, TIMEOUT).map(Some);
        };
        if let Some(port) = port.filter(|port| processes::is_listened_on(*port)) {
            bail!(
                "something listens on port {port} already; stop it, or leave out [rti] to use it"
            );
        }
        let started: usize =
            self.children.start("rti", command(program)?, program.ready.as_deref())?;
        self.rti = Some(started);
        if program.ready.is_some() {
            self.until_printed(started, TIMEOUT)?;
        }
        if let Some(port) = *port {
            self.until(TIMEOUT, |_| processes::is_listened_on(port).then_some(()))?
                .with_context(|| format!("the RTI does not listen on port {port}"))?;
        }
        Ok(None)
    }

    /// The rest of the line, once a member has printed what it is watched for.
    fn until_printed(&mut self, member: usize, timeout: Duration) -> Result<String> {
        let printed = |event: Option<&Event>| match event? {
            Event::Printed(by, rest) if *by == member => Some(rest.clone()),
            Event::Ended(by) if *by == member => Some(String::new()),
            _ => None,
        };
        self.until(timeout, printed)?.context("the RTI has not printed that it is ready")
    }

    /// Follows events until `found` yields something or time is up. Any failure ends the wait.
    fn until<T>(
        &mut self,
        timeout: Duration,
        mut found: impl FnMut(Option<&Event>) -> Option<T>,
    ) -> Result<Option<T>> {
        let began = Instant::now();
        let mut event: Option<Event> = None;
        loop {
            match found(event.as_ref()) {
                None if began.elapsed() < timeout => event = self.next(POLL_INTERVAL)?,
                found => return Ok(found),
            }
        }
    }

    fn next(&mut self, timeout: Duration) -> Result<Option<Event>> {
        let event: Option<Event> = self.children.next(timeout);
        match event {
            Some(Event::Signal(signal)) => {
                self.signal = if signal == libc::SIGINT { Signal::INT } else { Signal::TERM };
                bail!("the federation was stopped on request");
            }
            Some(Event::Ended(number)) => {
                let member: &Member = &self.children.members[number];
                let news = format!("{} {}", member.label, member.fate());
                if Some(number) == self.controller && !self.federates.is_empty() {
                    warn(anyhow::anyhow!("{news}; the federates run on without it"));
                } else if !member.end.is_some_and(|(status, _)| status.success()) {
                    bail!("{news}, so the rest were stopped");
                }
            }
            _ => {}
        }
        Ok(event)
    }

    fn wait(&mut self) -> Result<()> {
        while self.federates.iter().any(|(member, _)| self.children.members[*member].end.is_none())
        {
            self.next(Duration::MAX)?;
        }
        Ok(())
    }

    fn summary(&self) -> String {
        let row = |member: &Member, label: String, federate: Option<paceline_history::Federate>| {
            let figures: [String; 6] = federate.map_or(["-"; 6].map(str::to_owned), |it| {
                let [rollbacks, moves] = [it.rollbacks, it.migrations].map(|it| it.to_string());
                [
                    it.host,
                    figure(it.time),
                    span(it.useful_cpu),
                    fixed(it.efficiency),
                    rollbacks,
                    moves,
                ]
            });
            let [host, time, useful, efficiency, rollbacks, moves] = figures;
            let wall: String = member.end.map_or("-".to_owned(), |end| span(end.1.as_secs_f64()));
            [label, member.fate(), wall, host, time, useful, efficiency, rollbacks, moves]
        };
        // A command with several federates has a row for each.
        let rows = |(member, record): &(usize, Arc<KeptRecord>)| {
            let member: &Member = &self.children.members[*member];
            let first = record.summary(&self.home);
            let others = record.others(&self.home);
            if others.is_empty() {
                return vec![row(member, member.label.clone(), first)];
            }
            let all = first.into_iter().chain(others);
            all.map(|it| row(member, format!("{}/{}", member.label, plain(&it.name)), Some(it)))
                .collect()
        };
        table(
            [
                "FEDERATE",
                "END",
                "AFTER",
                "HOST",
                "TIME",
                "USEFUL CPU",
                "EFFICIENCY",
                "ROLLBACKS",
                "MOVES",
            ],
            self.federates.iter().flat_map(rows),
        )
    }
}

/// Moves a federate to its host, as soon as it has joined and says whether it can move.
fn place(look: impl Fn() -> Option<paceline_history::Federate>, host: &str, dir: &RuntimeDir) {
    let mut rest: Duration = POLL_INTERVAL;
    let federate = loop {
        match look().filter(|it| it.carrier.is_some() || it.obstacle.is_some()) {
            Some(federate) => break federate,
            None => std::thread::sleep(rest),
        }
        rest = (rest + POLL_INTERVAL).min(50 * POLL_INTERVAL);
    };
    if federate.host != host {
        let moved = client::migrate(dir, Selector::from(&federate), host);
        moved.map_or_else(|error| warn(error.into()), drop);
    }
}
