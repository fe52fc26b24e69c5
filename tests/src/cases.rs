//! Runs the small programs of `tests/cases`, as an ordinary user on two hosts that do not share the
//! programs' folders. `tests/cases/case.hh` describes a case.

use std::ffi::CString;
use std::fs;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use anyhow::{Context, Result, ensure};
use paceline_stage::{Host, Process, Rti, Stage, wait_for};

use crate::{Compiler, Vendor, repository, system};

const PASSIVE: &[&str] = &["--balance", "off", "--cycle", "0.2"];

/// Each name with its kind, mode, links and target, and each file's checksum and length.
const LISTING: &str = r"find . -mindepth 1 -printf '%p %y %m %n %l\n' | sort
    chmod -R u+rwX . && find . -type f -exec cksum {} + | sort -k 3";

/// One program.
pub struct Case {
    /// The name of its file.
    pub name: String,
    source: PathBuf,
    text: String,
}

/// All that a run has printed and left.
#[derive(Debug, PartialEq, Eq)]
pub struct Outcome {
    /// The output, errors and exit status of each member, less Paceline's own lines.
    pub members: Vec<(String, String, Option<i32>)>,
    /// What the case's `after` line prints.
    pub after: String,
    /// A listing of its folder.
    pub folder: String,
}

impl Case {
    /// Reads one, by its path in the repository.
    pub fn read(path: impl AsRef<Path>) -> Result<Self> {
        let source = repository("").join(path);
        let name = source.file_stem().unwrap_or_default().to_string_lossy().into_owned();
        Ok(Self { name, text: fs::read_to_string(&source)?, source })
    }

    /// Those in `tests/cases`, in the order of their names.
    pub fn all() -> Result<Vec<Self>> {
        let entries = fs::read_dir(repository("tests/cases"))?;
        let mut paths: Vec<PathBuf> = entries.map(|it| Ok(it?.path())).collect::<Result<_>>()?;
        paths.retain(|path| path.extension().is_some_and(|extension| extension == "cc"));
        paths.sort();
        paths.into_iter().map(Self::read).collect()
    }

    /// The text of each of its comments with this key.
    pub fn comments(&self, key: &str) -> Vec<&str> {
        let prefix = format!("// {key}: ");
        self.text.lines().filter_map(|line| line.strip_prefix(&prefix)).collect()
    }

    fn words(&self, key: &str) -> Vec<&str> {
        self.comments(key).into_iter().flat_map(str::split_whitespace).collect()
    }
}

/// Host `a`, which has the cases' folders, host `b`, which has not, and an RTI.
pub struct TwoHosts<'a> {
    /// Where the cases start.
    pub a: Host,
    /// Where they move to.
    pub b: Host,
    rti: Rti,
    stage: &'a Stage,
    compiler: Compiler,
    /// What a case is linked with.
    linked: Vec<String>,
}

impl<'a> TwoHosts<'a> {
    /// The stage must be an unprivileged one, and the test must run as root. Host `b` has `room` bytes for its guests.
    pub fn start(compiler: Compiler, stage: &'a Stage, vendor: Vendor, room: u64) -> Result<Self> {
        fs::copy(repository("examples/federates/examples.fed"), stage.path("examples.fed"))?;
        Process::run(stage.command("mkdir").args(["-p", "work", "cache/guests"]))?.success()?;
        let mut linked = vendor.flags(stage)?;
        let flags: Vec<&str> = linked.iter().map(String::as_str).chain(["-c"]).collect();
        let member = compiler.compile(&repository("tests/federates/member.cc"), &flags)?;
        linked.insert(0, member.display().to_string());
        let a = stage.host("a", &[], PASSIVE)?;
        let b = stage.host_at("127.0.0.1:0", "b", &[&a], PASSIVE, |command| {
            give_own_disks(stage, command, &[("work", 1 << 20), ("cache/guests", room)])
        })?;
        Ok(Self { a, b, rti: vendor.start(stage)?, stage, compiler, linked })
    }

    /// A path, absolute or in the stage's folder, as host `b` sees it.
    pub fn on_b(&self, name: &str) -> PathBuf {
        format!("/proc/{}/root{}", self.b.controller.pid(), self.stage.path(name).display()).into()
    }

    /// The case's working folder.
    fn folder(&self, case: &Case) -> PathBuf {
        self.stage.path("work").join(&case.name)
    }

    /// Builds it, sets its folder up afresh, and gives the command of each member.
    pub fn prepare(&self, case: &Case, managed: bool) -> Result<Vec<Command>> {
        let program = self.folder(case).with_extension("program");
        if !program.exists() {
            // A copy, whose path changes with its text.
            let header = fs::read_to_string(repository("tests/cases/case.hh"))?;
            let header = self.compiler.generate("case.hh", &header)?.display().to_string();
            let object = self.compiler.compile(&case.source, &["-c", "-include", &header])?;
            let mut linker = Command::new("c++");
            linker.arg("-o").arg(&program).arg(object).args(&self.linked).args(case.words("libs"));
            Process::run(&mut linker)?.success()?;
        }
        let mut fresh = self.stage.command("sh");
        fresh.args(["-ec", r#"rm -rf "$@"; mkdir "$@""#, "sh"]);
        Process::run(fresh.arg(self.folder(case)).arg(self.marks(case)))?.success()?;
        self.shell(case, &case.comments("setup").join("\n"))?;

        let count: usize = case.comments("count").first().map_or(Ok(1), |count| count.parse())?;
        let flags = [&["--migrate", "auto"], &case.words("flags")[..]].concat();
        let federate = match managed {
            true => self.stage.run(Some(&self.a), &flags, &program),
            false => self.stage.command(&program),
        };
        let line = case.comments("wrap").first().unwrap_or(&"exec CMD").replace("CMD", r#""$@""#);
        let federation = format!("{}{}_{managed}", self.rti.prefix, case.name);
        let member = |index: usize| {
            let mut command = self.stage.command("sh");
            command
                .args(["-c", &line, "sh"])
                .arg(federate.get_program())
                .args(federate.get_args())
                .envs(federate.get_envs().filter_map(|(name, value)| Some((name, value?))))
                .envs(self.rti.environment.iter().cloned())
                .envs([("CASE", &case.name), ("FEDERATION", &federation)])
                .envs([("MEMBER", index.to_string()), ("MEMBERS", count.to_string())])
                .envs([("MARKS", self.marks(case)), ("FED", self.stage.path("examples.fed"))])
                .env("LC_ALL", "C")
                .current_dir(self.folder(case));
            command
        };
        Ok((0..count).map(member).collect())
    }

    /// Waits until member 0 calls `moved`, and says whether it did before its end.
    pub fn wait_for_moved(&self, case: &Case, first: &Process) -> Result<bool> {
        let waiting = self.marks(case).join("waiting");
        wait_for("a call of moved", || Ok((waiting.exists() || first.has_ended()).then_some(())))?;
        Ok(waiting.exists())
    }

    /// Lets that call return.
    pub fn release(&self, case: &Case) -> Result<()> {
        Ok(fs::remove_dir(self.marks(case).join("waiting"))?)
    }

    fn move_out_back_and_out(&self, case: &Case) -> Result<()> {
        let name = format!("{}-0", case.name);
        // The marker of an earlier run in the same loop may not have been cleared away yet.
        let host = wait_for("its record", || {
            let mut federates = self.a.status()?.federates;
            federates.retain(|it| it.name == name);
            Ok(federates.pop().filter(|_| federates.is_empty()).map(|it| it.host))
        })?;
        for to in ["b", "a", "b"].into_iter().skip(usize::from(host == "b")) {
            let mut migrate = self.stage.paceline(Some(&self.a), &["migrate", &name]);
            Process::run(migrate.args(["--to", to]))?.success()?;
        }
        Ok(())
    }

    /// Runs it to its end. Also gives the lines that Paceline printed.
    pub fn run(&self, case: &Case, managed: bool) -> Result<(Outcome, Vec<String>)> {
        let mut commands = self.prepare(case, managed)?;
        let running: Vec<Process> =
            commands.iter_mut().map(Process::start).collect::<Result<_>>()?;
        let mut calls = 0;
        while self.wait_for_moved(case, &running[0])? {
            if managed {
                self.move_out_back_and_out(case).with_context(|| running[0].printed())?;
            }
            self.release(case)?;
            calls += 1;
        }
        ensure!(calls > 0, "it never called moved():\n{}", running[0].printed());
        let mut members = Vec::new();
        let mut said = Vec::new();
        for member in running {
            let ended = member.finish()?;
            let (ours, errors): (Vec<&str>, Vec<&str>) =
                lines(&ended.errors).partition(|line| line.starts_with("paceline: "));
            said.extend(ours.into_iter().map(str::to_owned));
            members.push((lines(&ended.output).collect(), errors.concat(), ended.status.code()));
        }
        let after = self.shell(case, &case.comments("after").join("\n"))?;
        Ok((Outcome { members, after, folder: self.shell(case, LISTING)? }, said))
    }

    fn marks(&self, case: &Case) -> PathBuf {
        self.stage.path(format!("marks-{}", case.name))
    }

    fn shell(&self, case: &Case, line: &str) -> Result<String> {
        let mut shell = self.stage.command("sh");
        Process::run(shell.args(["-ec", line]).current_dir(self.folder(case)))?.success()
    }
}

/// Less what CERTI's helper prints into the same streams whenever it gets to it.
fn lines(printed: &str) -> impl Iterator<Item = &str> {
    printed.split_inclusive('\n').filter(|it| !it.contains(" Socket ") && !it.starts_with("RTIA::"))
}

/// Gives a command of an unprivileged stage mounts of its own, with an empty disk of so many bytes
/// on each of these folders of the stage.
pub fn give_own_disks(stage: &Stage, command: &mut Command, disks: &[(&str, u64)]) {
    let text = |bytes: &[u8]| CString::new(bytes).expect("it has no NUL");
    let user = stage.user().expect("the stage is unprivileged");
    let disk = |(name, size): &(&str, u64)| {
        let options = format!("size={size},mode=700,uid={user},gid={user}");
        (text(stage.path(name).as_os_str().as_bytes()), text(options.as_bytes()))
    };
    let disks: Vec<(CString, CString)> = disks.iter().map(disk).collect();
    let directory =
        text(command.get_current_dir().unwrap_or(Path::new(".")).as_os_str().as_bytes());
    system::mount_before_exec(command, disks, user, directory);
}
