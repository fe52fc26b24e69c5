//! Learning that a child process has ended, without reaping it.

use std::process::Child;

/// Calls `then` on another thread once a child has ended. The child is left to be waited for, so
/// that its id, and that of its group, stay ours until then.
pub fn when_ended(child: &Child, then: impl FnOnce() + Send + 'static) -> std::io::Result<()> {
    let pid: u32 = child.id();
    let wait = move || {
        // SAFETY: zero is a valid `siginfo_t`.
        unsafe {
            libc::waitid(libc::P_PID, pid, &mut std::mem::zeroed(), libc::WEXITED | libc::WNOWAIT)
        };
        then();
    };
    std::thread::Builder::new().spawn(wait).map(drop)
}
