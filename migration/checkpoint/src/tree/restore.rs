//! Makes a tree again from its image.

use std::collections::HashMap;
use std::io::{self, Read};
use std::os::fd::{AsRawFd, OwnedFd, RawFd};
use std::os::unix::fs::FileExt;
use std::time::Duration;

use super::description::{Description, Member, Process, State};
use super::error::{Error, Result, Step};
use super::files::Outside;
use super::nameless::Recreated;
use super::new_process::{self, Ids, NewProcess};
use super::stream::{Image, Place, Reader};
use super::sys;
use super::task::ended_child;
use super::trace::ptrace::Tracee;
use crate::machine::Machine;

const THREAD: i32 = libc::CLONE_VM
    | libc::CLONE_FS
    | libc::CLONE_FILES
    | libc::CLONE_SIGHAND
    | libc::CLONE_THREAD
    | libc::CLONE_SYSVSEM;

const NO_SUCH_PROCESS: Error = Error::Damaged("it names a process that it lacks");

/// How to restore a tree.
#[derive(Clone, Copy, Debug)]
pub struct Options {
    /// The ids that it gets.
    pub ids: Ids,
    /// Treats this kernel's vDSO as another, even if it is the same.
    pub always_redirect_vdso: bool,
}

/// A tree that is whole and has not run yet. Its root is a child of the restoring thread, on which
/// this must stay. Dropping it ends the tree.
pub struct RestoredTree {
    /// Every thread, in the order of their making.
    tracees: Vec<Tracee>,
    /// By the old ids.
    new_ids: HashMap<i32, i32>,
    on_this_thread: std::marker::PhantomData<*const ()>,
}

impl RestoredTree {
    /// The id that a process or a thread has now.
    pub fn new_id(&self, old: i32) -> Option<i32> {
        self.new_ids.get(&old).copied()
    }

    /// Lets it run, and gives the root's id.
    pub fn resume(mut self) -> i32 {
        let root = self.tracees[0].tid;
        for tracee in self.tracees.drain(..) {
            let _ = tracee.detach();
        }
        root
    }

    /// Makes a process or a thread in place of the one with the `old` id.
    fn start(
        &mut self,
        ids: Ids,
        old: i32,
        start: impl FnOnce() -> io::Result<Tracee>,
    ) -> Result<Tracee> {
        ids.choose_next(old)?;
        let tracee = start().step("start a process or a thread")?;
        self.tracees.push(tracee);
        self.new_ids.insert(old, tracee.tid);
        if ids == Ids::Old && tracee.tid != old {
            return Err(Error::IdTaken(old));
        }
        Ok(tracee)
    }
}

impl Drop for RestoredTree {
    fn drop(&mut self) {
        self.tracees.iter().for_each(|tracee| sys::signal_thread(tracee.tid, libc::SIGKILL));
        self.tracees.iter().rev().for_each(|tracee| tracee.wait_for_end());
    }
}

impl<R: Read> Image<R> {
    /// `replace` gives a descriptor for each that led out of the tree.
    pub fn restore(
        self,
        options: Options,
        replace: impl FnMut(&Outside) -> io::Result<OwnedFd>,
    ) -> Result<RestoredTree> {
        let Self { description, mut contents } = self;
        let Description { machine, surroundings, members, files, nameless } = &description;
        Machine::this().step("look at this host")?.has_cpu_for(machine)?;
        let nameless = Recreated::new(nameless)?;
        let reopened = files.reopen(&nameless, surroundings.elapsed(), replace)?;
        let mut inherited: Vec<RawFd> = reopened.0.iter().map(AsRawFd::as_raw_fd).collect();
        inherited.extend(nameless.0.iter().map(AsRawFd::as_raw_fd));

        let tree = RestoredTree {
            tracees: Vec::new(),
            new_ids: HashMap::new(),
            on_this_thread: std::marker::PhantomData,
        };
        let mut restore = Restore { options, tree, processes: HashMap::new() };
        restore.start_processes(members, &inherited)?;
        let running = || {
            members.iter().filter_map(|member| match &member.state {
                State::Running(process) => Some((member.pid, &**process)),
                State::Ended(_) => None,
            })
        };
        for (pid, process) in running() {
            restore.map_memory(pid, process, &nameless)?;
        }
        restore.fill(&mut contents, &nameless)?;
        for (pid, process) in running() {
            files.install(pid, &reopened, &restore.processes[&pid].remote())?;
            restore.complete(pid, process, surroundings.elapsed())?;
        }
        Ok(restore.tree)
    }
}

struct Restore {
    options: Options,
    tree: RestoredTree,
    /// By the old ids.
    processes: HashMap<i32, NewProcess>,
}

impl Restore {
    fn start_processes(&mut self, members: &[Member], inherited: &[RawFd]) -> Result<()> {
        const STEP: &str = "start a process";
        let ids = self.options.ids;
        if !matches!(members.first(), Some(Member { state: State::Running(_), .. })) {
            return Err(NO_SUCH_PROCESS);
        }
        for (index, member) in members.iter().enumerate() {
            let main = match (index, self.processes.get(&member.parent)) {
                (0, _) => self.tree.start(ids, member.pid, || new_process::fork(inherited))?,
                (_, Some(parent)) => {
                    self.tree.start(ids, member.pid, || parent.clone_with(libc::SIGCHLD))?
                }
                (_, None) => return Err(NO_SUCH_PROCESS),
            };
            let mut new = NewProcess::adopt(main).step(STEP)?;
            // Before it has children, which belong to its session.
            if member.session == member.pid {
                new.remote().call(libc::SYS_setsid, &[]).step(STEP)?;
            } else if member.group == member.pid {
                new.remote().call(libc::SYS_setpgid, &[0, 0]).step(STEP)?;
            }
            if let State::Running(process) = &member.state {
                process.limits.restore_stack(main.tid)?;
                new = new.exec(&process.attributes.program).step(STEP)?;
            }
            self.processes.insert(member.pid, new);
        }
        for member in members.iter().filter(|member| member.group != member.pid) {
            if let Some(leader) = self.tree.new_id(member.group) {
                let remote = self.processes[&member.pid].remote();
                remote
                    .call(libc::SYS_setpgid, &[0, leader as u64])
                    .step("restore a process group")?;
            }
        }
        for member in members {
            if let State::Ended(status) = member.state {
                let new = self.processes.remove(&member.pid).ok_or(NO_SUCH_PROCESS)?;
                ended_child::restore(&new.remote(), status).step("make an ended child again")?;
                self.tree.tracees.retain(|tracee| tracee.tid != new.main.tid);
            }
        }
        Ok(())
    }

    fn map_memory(&mut self, pid: i32, process: &Process, nameless: &Recreated) -> Result<()> {
        let new = self.processes.get_mut(&pid).ok_or(NO_SUCH_PROCESS)?;
        let wanted = process.mappings.iter().map(|mapping| mapping.start..mapping.end).collect();
        new.empty(wanted, &process.vdso, self.options.always_redirect_vdso)
            .step("clear a new process's memory")?;
        process.mappings.iter().try_for_each(|mapping| mapping.restore(&new.remote(), nameless))
    }

    fn fill(&self, contents: &mut Reader<impl Read>, nameless: &Recreated) -> Result<()> {
        while let Some((place, bytes)) = contents.part()? {
            match place {
                Place::Memory { pid, address } => {
                    let new = self.processes.get(&pid).ok_or(NO_SUCH_PROCESS)?;
                    new.memory.write(address, bytes).step("fill its memory")?
                }
                Place::Nameless { file, offset } => {
                    nameless.get(file)?.write_all_at(bytes, offset).step("fill a scratch file")?
                }
            }
        }
        Ok(())
    }

    /// All that is left once its memory and descriptors are in place.
    fn complete(&mut self, pid: i32, process: &Process, elapsed: Duration) -> Result<()> {
        const STEP: &str = "restore a process's state";
        let new = &self.processes[&pid];
        let remote = new.remote();
        let new_pid = new.main.tid;
        process.mappings.iter().try_for_each(|mapping| mapping.lock(&remote))?;
        process.attributes.restore(&remote)?;
        process.handlers.restore(&remote).step(STEP)?;

        // All are started first, since a new thread takes after the main one.
        let mut tracees = vec![new.main];
        for thread in process.threads.iter().skip(1) {
            tracees.push(self.tree.start(self.options.ids, thread.tid, || new.clone_with(THREAD))?);
        }
        for (thread, tracee) in process.threads.iter().zip(&tracees) {
            thread.restore(new_pid, &new.remote_in(*tracee))?;
        }
        process.pending.restore_to_process(&remote).step(STEP)?;
        let new_id = |old| self.tree.new_id(old).unwrap_or(new_pid);
        process.timers.restore(&remote, elapsed, new_id).step("restore its timers")?;

        new.unmap_scratch().step(STEP)?;
        process.limits.restore(new_pid)?;
        for (thread, tracee) in process.threads.iter().zip(tracees) {
            thread.restore_registers(tracee).step("restore a thread's registers")?;
        }
        Ok(())
    }
}
