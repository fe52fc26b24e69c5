//! Stops a tree, and writes its image.

use std::io::Write;
use std::os::fd::{OwnedFd, RawFd};

use super::description::{Description, Member, Process, State, Surroundings};
use super::error::{Result, Step};
use super::files::{Files, Outside};
use super::memory::vdso::Vdso;
use super::memory::{mappings, pages};
use super::nameless::NamelessFiles;
use super::outsiders::Outsiders;
use super::procfs::{self, Stat};
use super::stream::{Place, Writer};
use super::sys;
use super::task::attributes::{self, Attributes};
use super::task::ended_child;
use super::task::limits::Limits;
use super::task::signals::{Handlers, Pending};
use super::task::thread::Thread;
use super::task::timers::{self, Timers};
use super::trace::stopped::StoppedProcess;
use crate::machine::Machine;
use crate::proc;

/// A process and all its descendants, standing still. Dropping this lets them run on.
///
/// It must stay on the thread that has stopped them.
pub struct StoppedTree {
    /// Each comes after its parent. One that has ended, and has not been waited for, is `None`.
    members: Vec<(i32, Option<StoppedProcess>)>,
    on_this_thread: std::marker::PhantomData<*const ()>,
}

/// A tree that an image can carry, described and ready to be written.
pub struct Dump<'a> {
    tree: &'a StoppedTree,
    description: Description,
    nameless: NamelessFiles,
    /// A copy of each open file that leads out of the tree.
    pub outside: Vec<(Outside, OwnedFd)>,
}

impl StoppedTree {
    /// The caller may be among the descendants, and is then left out.
    pub fn stop(root: i32) -> Result<Self> {
        let mut members = Vec::new();
        let mut waiting = vec![root];
        while let Some(pid) = waiting.pop() {
            // Only once a process stands still is the list of its children final.
            let process = StoppedProcess::stop(pid)?;
            let children = proc::children(pid).into_iter().rev();
            waiting.extend(children.filter(|child| *child as u32 != std::process::id()));
            if process.is_none() && pid == root {
                return Err(std::io::Error::from_raw_os_error(libc::ESRCH)).step("stop it");
            } else if process.is_some() || Stat::read(pid).is_ok() {
                members.push((pid, process));
            }
        }
        Ok(Self { members, on_this_thread: std::marker::PhantomData })
    }

    fn running(&self) -> impl DoubleEndedIterator<Item = &StoppedProcess> {
        self.members.iter().filter_map(|(_, process)| process.as_ref())
    }

    /// Looks at all that the tree has, and refuses whatever an image cannot carry. The root's
    /// descriptors with the numbers in `outside` are taken to lead outside, whatever they are.
    pub fn describe(&self, outside: &[RawFd]) -> Result<Dump<'_>> {
        let pids: Vec<i32> = self.members.iter().map(|(pid, _)| *pid).collect();
        // Before we have copies of its descriptors ourselves.
        let mut nameless = NamelessFiles::new(Outsiders::scan(&pids).step("list processes")?);
        let (files, outside) =
            Files::capture(&Vec::from_iter(self.running()), outside, &mut nameless)?;
        let mut members = Vec::new();
        for (pid, process) in &self.members {
            let stat = Stat::read(*pid).step("read a process's status")?;
            let field = |number| stat.field::<i32>(number).step("read a process's status");
            let state = match process {
                Some(process) => State::Running(capture(process, &mut nameless)?.into()),
                None => {
                    State::Ended(self.status_of(*pid, field(4)?).step("look at an ended child")?)
                }
            };
            members.push(Member {
                pid: *pid,
                parent: field(4)?,
                group: field(5)?,
                session: field(6)?,
                state,
            });
        }
        let description = Description {
            machine: Machine::this().step("look at this host")?,
            surroundings: Surroundings::now(members[0].parent),
            members,
            files,
            nameless: nameless.describe(),
        };
        Ok(Dump { tree: self, description, nameless, outside })
    }

    fn status_of(&self, child: i32, parent: i32) -> std::io::Result<i32> {
        let parent = self.running().find(|process| process.pid == parent);
        parent
            .ok_or(std::io::ErrorKind::NotFound)?
            .in_thread(0, |remote| ended_child::capture(child, remote))
    }

    /// Ends them all. Each is left for its parent to wait for, unless that is the caller.
    pub fn kill(self) {
        for process in self.running() {
            sys::signal_thread(process.pid, libc::SIGKILL);
        }
        // A main thread is not reported before the others.
        for thread in self.running().rev().flat_map(|process| process.threads.iter().rev()) {
            thread.tracee.wait_for_end();
        }
    }
}

fn capture(process: &StoppedProcess, nameless: &mut NamelessFiles) -> Result<Process> {
    const STEP: &str = "read a process's state";
    let pid = process.pid;
    attributes::check(pid)?;
    timers::check(pid)?;
    let areas = procfs::areas(pid, "smaps").step("list its mappings")?;
    let mappings = mappings::capture(pid, &areas, nameless)?;
    let read_timers = || process.in_thread(0, |remote| Timers::capture(pid, remote)).step(STEP);
    loop {
        let before = read_timers()?;
        let threads = Thread::capture_all(process)?;
        let pending = Pending::of_process(process.threads[0].tracee).step(STEP)?;
        let timers = read_timers()?;
        // Its signal might then be neither pending nor still to come.
        if timers.has_one_run_out_since(&before) {
            continue;
        }
        return Ok(Process {
            attributes: process
                .in_thread(0, |remote| Attributes::capture(pid, remote))
                .step(STEP)?,
            limits: Limits::capture(pid).step(STEP)?,
            handlers: process.in_thread(0, Handlers::capture).step(STEP)?,
            pending,
            timers,
            threads,
            mappings,
            vdso: Vdso::capture(&areas, &process.memory).step(STEP)?,
        });
    }
}

impl Dump<'_> {
    /// Writes the image in many small writes, and gives its length.
    pub fn write(&self, sink: impl Write) -> Result<u64> {
        let mut writer = Writer::new(sink);
        writer.description(&self.description).step("write the image")?;
        let part =
            |file, offset, bytes: &[u8]| writer.part(Place::Nameless { file, offset }, bytes);
        self.nameless.dump(part).step("copy its scratch files")?;
        for (member, (pid, stopped)) in self.description.members.iter().zip(&self.tree.members) {
            if let (State::Running(process), Some(stopped)) = (&member.state, stopped) {
                let part = |address, bytes: &[u8]| {
                    writer.part(Place::Memory { pid: *pid, address }, bytes)
                };
                pages::dump(*pid, &stopped.memory, &process.mappings, part)
                    .step("copy its memory")?;
            }
        }
        writer.end().step("write the image")
    }
}
