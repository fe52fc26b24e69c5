//! Waiting for any of a few descriptors.

use std::os::fd::{AsRawFd, BorrowedFd};
use std::time::Duration;

/// Waits until one of `sources` can be read or has ended, and says which. A signal ends the wait
/// early, with none.
pub fn readable<const N: usize>(
    sources: [Option<BorrowedFd>; N],
    timeout: Option<Duration>,
) -> [bool; N] {
    let mut polled: [libc::pollfd; N] = sources.map(|source| libc::pollfd {
        fd: source.map_or(-1, |source| source.as_raw_fd()),
        events: libc::POLLIN,
        revents: 0,
    });
    let millis: i32 = timeout
        .map_or(-1, |timeout| timeout.as_micros().div_ceil(1_000).min(i32::MAX as u128) as i32);
    // SAFETY: the array is live, and as long as is said.
    unsafe { libc::poll(polled.as_mut_ptr(), N as libc::nfds_t, millis) };
    polled.map(|source| source.revents != 0)
}
