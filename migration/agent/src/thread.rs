//! Threads of our own inside a federate's process.

use std::thread::JoinHandle;

/// What the names of our own threads begin with.
pub const THREAD_PREFIX: &str = "paceline-";

/// Whether [`spawn`] started this thread. It does not allocate, so a signal handler may ask.
pub fn is_our_thread() -> bool {
    let mut name: [u8; 16] = [0; _];
    // SAFETY: the kernel writes at most 16 bytes.
    unsafe { libc::prctl(libc::PR_GET_NAME, name.as_mut_ptr()) };
    name.starts_with(THREAD_PREFIX.as_bytes())
}

/// Starts a thread that takes none of the federate's signals.
pub fn spawn<T: Send + 'static>(
    name: &str,
    work: impl FnOnce() -> T + Send + 'static,
) -> std::io::Result<JoinHandle<T>> {
    without_signals(|| {
        std::thread::Builder::new().name(format!("{THREAD_PREFIX}{name}")).spawn(work)
    })
}

/// Blocks all signals during `work`. Those that come for this thread meanwhile stay pending.
pub fn without_signals<T>(work: impl FnOnce() -> T) -> T {
    // SAFETY: both sets are live, and the caller's mask is put back.
    unsafe {
        let mut all: libc::sigset_t = std::mem::zeroed();
        let mut before: libc::sigset_t = std::mem::zeroed();
        libc::sigfillset(&mut all);
        libc::pthread_sigmask(libc::SIG_SETMASK, &all, &mut before);
        let result = work();
        libc::pthread_sigmask(libc::SIG_SETMASK, &before, std::ptr::null_mut());
        result
    }
}
