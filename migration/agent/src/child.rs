//! Learning that a child process has ended, without reaping it.

use std::process::Child;

use rustix::process::{Pid, WaitId, WaitIdOptions, waitid};

/// Calls `then` on another thread once a child has ended. The child is left to be waited for, so
/// that its id, and that of its group, stay ours until then.
pub fn when_ended(child: &Child, then: impl FnOnce() + Send + 'static) -> std::io::Result<()> {
    let pid = Pid::from_child(child);
    let wait = move || {
        let _ = waitid(WaitId::Pid(pid), WaitIdOptions::EXITED | WaitIdOptions::NOWAIT);
        then();
    };
    std::thread::Builder::new().spawn(wait).map(drop)
}
