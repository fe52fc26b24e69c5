//! Namespaces in which a restored tree finds its old ids, monotonic clocks and host name. They need
//! no root, but a kernel that lets users make user namespaces.

use std::io;
use std::panic::{AssertUnwindSafe, catch_unwind};
use std::time::Duration;

use rustix::mount::{MountFlags, MountPropagationFlags, mount, mount_change};
use rustix::process::{Signal, getegid, geteuid, set_parent_process_death_signal};
use rustix::time::ClockId;

use super::description::{Surroundings, read_clock};
use super::error::{Result, Step};
use super::new_process::Ids;

/// Runs `work` in a new container, in a process that has the id of the tree's old parent. It is told
/// if the container could not be made, and is then in none that is whole. When it returns, all
/// processes in the container end. Gives its status, or 128 and the signal that ended it.
///
/// # Safety
/// This process must have one thread.
pub unsafe fn run(
    surroundings: &Surroundings,
    work: impl FnOnce(Result<()>) -> u8,
) -> io::Result<u8> {
    // SAFETY: the caller's promise, which holds in each child too.
    unsafe {
        in_child(|| {
            if let Err(error) = leave_namespaces() {
                return Ok(work(Err(error)));
            }
            // The first child is the container's init, which also waits for orphans.
            in_child(|| match set_up(surroundings) {
                Ok(()) => in_child(|| Ok(work(Ok(())))),
                Err(error) => Ok(work(Err(error))),
            })
        })
    }
}

/// # Safety
/// This process must have one thread.
unsafe fn in_child(work: impl FnOnce() -> io::Result<u8>) -> io::Result<u8> {
    // SAFETY: the caller's promise.
    let child = unsafe { libc::fork() };
    if child < 0 {
        return Err(io::Error::last_os_error());
    } else if child == 0 {
        let _ = set_parent_process_death_signal(Some(Signal::KILL));
        let status = catch_unwind(AssertUnwindSafe(work)).ok().and_then(io::Result::ok);
        // SAFETY: it has no preconditions. The exit handlers are the parent's.
        unsafe { libc::_exit(status.unwrap_or(1).into()) }
    }
    let awaited = if std::process::id() == 1 { -1 } else { child };
    loop {
        let mut status = 0;
        // SAFETY: the kernel writes one integer.
        match unsafe { libc::waitpid(awaited, &mut status, 0) } {
            ended if ended == child && libc::WIFEXITED(status) => {
                return Ok(libc::WEXITSTATUS(status) as u8);
            }
            ended if ended == child => return Ok(128 + libc::WTERMSIG(status) as u8),
            -1 if io::Error::last_os_error().kind() != io::ErrorKind::Interrupted => {
                return Err(io::Error::last_os_error());
            }
            _ => {}
        }
    }
}

fn unshare(namespaces: i32) -> io::Result<()> {
    // SAFETY: it takes no pointer, and no caller leaves the table of descriptors.
    if unsafe { libc::unshare(namespaces) } == 0 { Ok(()) } else { Err(io::Error::last_os_error()) }
}

fn leave_namespaces() -> Result<()> {
    const STEP: &str = "make a user namespace";
    let maps = [("uid_map", geteuid().as_raw()), ("gid_map", getegid().as_raw())];
    unshare(libc::CLONE_NEWUSER | libc::CLONE_NEWPID | libc::CLONE_NEWNS | libc::CLONE_NEWUTS)
        .step(STEP)?;
    std::fs::write("/proc/self/setgroups", "deny").step(STEP)?;
    for (file, id) in maps {
        std::fs::write(format!("/proc/self/{file}"), format!("{id} {id} 1")).step(STEP)?;
    }
    Ok(())
}

/// In the container's init, for its next child.
fn set_up(surroundings: &Surroundings) -> Result<()> {
    let mount_proc = || {
        mount_change("/", MountPropagationFlags::DOWNSTREAM | MountPropagationFlags::REC)?;
        mount(
            "proc",
            "/proc",
            "proc",
            MountFlags::NOSUID | MountFlags::NODEV | MountFlags::NOEXEC,
            None,
        )
    };
    mount_proc().step("mount the container's /proc")?;
    rustix::system::sethostname(&surroundings.host_name).step("name the container")?;
    set_clocks(surroundings).step("set the container's clocks")?;
    // An orphan's parent was init, which nothing else can be.
    if surroundings.parent > 1 {
        Ids::Old.choose_next(surroundings.parent)?;
    }
    Ok(())
}

fn set_clocks(surroundings: &Surroundings) -> io::Result<()> {
    const SECOND: i128 = 1_000_000_000;
    const FILE: &str = "/proc/self/timens_offsets";
    unshare(libc::CLONE_NEWTIME)?;
    // The new namespace begins with the offsets of ours, which may have some already.
    let inherited = std::fs::read_to_string(FILE)?;
    let clocks = [
        (ClockId::Monotonic, surroundings.monotonic),
        (ClockId::Boottime, surroundings.since_boot),
    ];
    let mut offsets = String::new();
    for (line, (clock, then)) in inherited.lines().zip(clocks) {
        let numbers: Vec<i128> = line.split_whitespace().skip(1).flat_map(str::parse).collect();
        let [seconds, nanos] = numbers[..] else { return Err(io::ErrorKind::InvalidData.into()) };
        let signed = |time: Duration| time.as_nanos() as i128;
        let offset = seconds * SECOND + nanos + signed(then + surroundings.elapsed())
            - signed(read_clock(clock));
        offsets += &format!(
            "{} {} {}\n",
            clock as i32,
            offset.div_euclid(SECOND),
            offset.rem_euclid(SECOND)
        );
    }
    std::fs::write(FILE, offsets)
}
