//! A forked child that stands still, so that its memory can be read as it was at one instant.

use std::io::{self, Read};
use std::os::fd::{AsRawFd, RawFd};

use crate::mapping::PAGE;

/// Dropping it ends the child.
pub struct Snapshot {
    pub(crate) pid: i32,
    /// Where a `ret` resumes it.
    pub(crate) stack: u64,
    /// Its program break.
    pub(crate) heap_end: u64,
    /// The signals that this thread had blocked before the fork. Until the drop it blocks all.
    mask: libc::sigset_t,
}

/// Where [`Snapshot::fork`] has returned.
pub enum Forked {
    /// The original.
    Parent(Snapshot),
    /// The child, woken in a restorer, with all signals blocked.
    Restored(Handoff),
}

/// What the restorer leaves for the process that it has become.
#[repr(C)]
pub struct Handoff {
    /// The start and the size of what is left of the restorer's memory.
    leftover: *mut u8,
    leftover_size: usize,
    /// The bytes that were given to [`crate::restore`], which lie in there.
    payload: *const u8,
    payload_size: usize,
}

impl Handoff {
    /// Takes the bytes that were given to [`crate::restore`], and unmaps the last of the restorer.
    pub fn into_payload(self) -> Vec<u8> {
        // SAFETY: a restorer has made this, its only copy, and nothing else points into its memory.
        unsafe {
            let payload = std::slice::from_raw_parts(self.payload, self.payload_size).to_vec();
            libc::munmap(self.leftover.cast(), self.leftover_size);
            payload
        }
    }
}

/// Saves what a called function must preserve, reports its stack pointer and its program break on
/// `pipe`, and stops for good. It returns only in a process that has been given this one's memory.
#[unsafe(naked)]
unsafe extern "C" fn stand_still(pipe: RawFd) -> *const Handoff {
    std::arch::naked_asm!(
        "push rbx", "push rbp", "push r12", "push r13", "push r14", "push r15",
        "push rax", "stmxcsr [rsp]", "fnstcw [rsp + 4]",
        "lea rax, [rip + 3f]", "push rax",
        "mov ebx, edi", "mov rbp, rsp",
        "mov eax, {brk}", "xor edi, edi", "syscall",
        "push rax", "push rbp",
        "mov eax, {write}", "mov edi, ebx", "mov rsi, rsp", "mov edx, 16", "syscall",
        "2:", "mov eax, {pause}", "syscall", "jmp 2b",
        "3:", "ldmxcsr [rsp]", "fldcw [rsp + 4]", "pop rcx",
        "pop r15", "pop r14", "pop r13", "pop r12", "pop rbp", "pop rbx",
        "ret",
        brk = const libc::SYS_brk,
        write = const libc::SYS_write,
        pause = const libc::SYS_pause,
    )
}

impl Snapshot {
    /// Through the C library's `fork`, which leaves no lock of its own held by another thread.
    ///
    /// # Safety
    /// After [`Forked::Restored`] the process has no other thread, and none of its descriptors or of
    /// the mappings that were left out. The caller must not use or drop what owned those, and must
    /// first call [`crate::KernelState::restore_thread`].
    pub unsafe fn fork() -> io::Result<Forked> {
        let (mut reader, writer) = io::pipe()?;
        // SAFETY: zero is an empty set. The child runs none of the program's code where it is.
        let (pid, mask): (i32, libc::sigset_t) = unsafe {
            let (mut all, mut mask): (libc::sigset_t, libc::sigset_t) = std::mem::zeroed();
            libc::sigfillset(&mut all);
            libc::pthread_sigmask(libc::SIG_SETMASK, &all, &mut mask);
            let pid: i32 = libc::fork();
            if pid == 0 {
                libc::prctl(libc::PR_SET_PDEATHSIG, libc::SIGKILL);
                let handoff = stand_still(writer.as_raw_fd()).read();
                std::mem::forget((reader, writer));
                return Ok(Forked::Restored(handoff));
            }
            (pid, mask)
        };
        let failure = io::Error::last_os_error();
        let mut snapshot = Self { pid, stack: 0, heap_end: 0, mask };
        drop(writer);
        let mut report: [[u8; 8]; 2] = [[0; 8]; 2];
        reader
            .read_exact(report.as_flattened_mut())
            .map_err(|error| if pid < 0 { failure } else { error })?;
        [snapshot.stack, snapshot.heap_end] = report.map(u64::from_ne_bytes);
        Ok(Forked::Parent(snapshot))
    }

    /// Pages past the end of a mapped file, which the program cannot read either, come as zeros.
    pub(crate) fn read(&self, address: u64, buffer: &mut [u8]) -> io::Result<()> {
        let [ours, theirs] = [buffer.as_mut_ptr(), address as *mut u8]
            .map(|at| libc::iovec { iov_base: at.cast(), iov_len: buffer.len() });
        // SAFETY: only our own buffer is written.
        let read: usize = match usize::try_from(unsafe {
            libc::process_vm_readv(self.pid, &ours, 1, &theirs, 1, 0)
        }) {
            Ok(read) => read,
            Err(_) if io::Error::last_os_error().raw_os_error() == Some(libc::EFAULT) => 0,
            Err(_) => return Err(io::Error::last_os_error()),
        };
        let Some((unreadable, rest)) = buffer[read..].split_at_mut_checked(PAGE as usize) else {
            return Ok(());
        };
        unreadable.fill(0);
        if rest.is_empty() { Ok(()) } else { self.read(address + read as u64 + PAGE, rest) }
    }
}

impl Drop for Snapshot {
    fn drop(&mut self) {
        // SAFETY: the child is ours and has not been waited for; zero is an empty set and no time.
        unsafe {
            if self.pid > 0 {
                libc::kill(self.pid, libc::SIGKILL);
                libc::waitpid(self.pid, std::ptr::null_mut(), 0);
                // The program has no children of its own, and must not hear of this one.
                let mut child: libc::sigset_t = std::mem::zeroed();
                libc::sigaddset(&mut child, libc::SIGCHLD);
                libc::sigtimedwait(&child, std::ptr::null_mut(), &std::mem::zeroed());
            }
            libc::pthread_sigmask(libc::SIG_SETMASK, &self.mask, std::ptr::null_mut());
        }
    }
}
