//! `ptrace` on one thread. Only the thread that has seized it may use it.

use std::io;

use super::registers::Registers;

const GET_SIGNAL_MASK: u32 = 0x420a;
const SET_SIGNAL_MASK: u32 = 0x420b;
const GET_RSEQ: u32 = 0x420f;
const XSTATE: usize = 0x202;

/// More than any CPU's extended registers take.
const XSTATE_ROOM: usize = 32 << 10;

/// The bytes of a `siginfo_t`.
pub const SIGINFO: usize = 128;

#[derive(Clone, Copy)]
pub struct Tracee {
    pub tid: i32,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Stop {
    /// By [`Tracee::interrupt`], or as a new thread. It is about to look at its signals.
    Parked,
    /// By job control.
    Suspended,
    /// It is about to take this signal.
    Signal(i32),
    /// At the entry or the exit of a system call.
    SystemCall,
    /// Inside a `clone` or an `exec`.
    Event,
    Ended,
}

impl Tracee {
    pub fn seize(tid: i32, options: i32) -> io::Result<Self> {
        let tracee = Self { tid };
        tracee.order(libc::PTRACE_SEIZE, options | libc::PTRACE_O_TRACESYSGOOD)?;
        Ok(tracee)
    }

    /// For the requests that take no pointer.
    fn order(self, request: u32, data: i32) -> io::Result<()> {
        // SAFETY: the callers pass no such request.
        unsafe { self.request(request, 0, data as usize) }.map(drop)
    }

    /// # Safety
    /// Whichever of `address` and `data` the request takes as pointers must be valid for it.
    unsafe fn request(self, request: u32, address: usize, data: usize) -> io::Result<usize> {
        // SAFETY: the caller's promise.
        let result = unsafe {
            libc::syscall(libc::SYS_ptrace, i64::from(request), i64::from(self.tid), address, data)
        };
        usize::try_from(result).map_err(|_| io::Error::last_os_error())
    }

    pub fn interrupt(self) -> io::Result<()> {
        self.order(libc::PTRACE_INTERRUPT, 0)
    }

    pub fn run(self, signal: i32) -> io::Result<()> {
        self.order(libc::PTRACE_CONT, signal)
    }

    pub fn run_to_system_call(self) -> io::Result<Stop> {
        self.order(libc::PTRACE_SYSCALL, 0)?;
        self.wait()
    }

    pub fn detach(self) -> io::Result<()> {
        self.order(libc::PTRACE_DETACH, 0)
    }

    pub fn wait(self) -> io::Result<Stop> {
        let mut status = 0;
        // SAFETY: the kernel writes one integer.
        while unsafe { libc::waitpid(self.tid, &mut status, libc::__WALL) } < 0 {
            let error = io::Error::last_os_error();
            if error.kind() != io::ErrorKind::Interrupted {
                return Err(error);
            }
        }
        Ok(match (libc::WSTOPSIG(status), status >> 16) {
            _ if !libc::WIFSTOPPED(status) => Stop::Ended,
            (libc::SIGTRAP, libc::PTRACE_EVENT_STOP) => Stop::Parked,
            (_, libc::PTRACE_EVENT_STOP) => Stop::Suspended,
            (signal, 0) if signal == libc::SIGTRAP | 0x80 => Stop::SystemCall,
            (signal, 0) => Stop::Signal(signal),
            _ => Stop::Event,
        })
    }

    /// After it has been killed.
    pub fn wait_for_end(self) {
        while self.wait().is_ok_and(|stop| stop != Stop::Ended) {}
    }

    pub fn registers(self) -> io::Result<Registers> {
        let mut registers = Registers::default();
        // SAFETY: they have the kernel's layout.
        unsafe { self.request(libc::PTRACE_GETREGS, 0, (&raw mut registers) as usize) }?;
        Ok(registers)
    }

    pub fn set_registers(self, registers: &Registers) -> io::Result<()> {
        // SAFETY: they have the kernel's layout.
        unsafe { self.request(libc::PTRACE_SETREGS, 0, &raw const *registers as usize) }.map(drop)
    }

    /// The extended registers, in this CPU's standard form.
    pub fn xstate(self) -> io::Result<Vec<u8>> {
        let mut bytes = vec![0; XSTATE_ROOM];
        let mut room = libc::iovec { iov_base: bytes.as_mut_ptr().cast(), iov_len: bytes.len() };
        // SAFETY: the kernel writes no more than there is room for.
        unsafe { self.request(libc::PTRACE_GETREGSET, XSTATE, (&raw mut room) as usize) }?;
        bytes.truncate(room.iov_len);
        Ok(bytes)
    }

    pub fn set_xstate(self, bytes: &[u8]) -> io::Result<()> {
        let mut given =
            libc::iovec { iov_base: bytes.as_ptr().cast_mut().cast(), iov_len: bytes.len() };
        // SAFETY: the kernel only reads the bytes.
        unsafe { self.request(libc::PTRACE_SETREGSET, XSTATE, (&raw mut given) as usize) }.map(drop)
    }

    pub fn signal_mask(self) -> io::Result<u64> {
        let mut mask = 0u64;
        // SAFETY: the kernel writes one word.
        unsafe { self.request(GET_SIGNAL_MASK, 8, (&raw mut mask) as usize) }?;
        Ok(mask)
    }

    pub fn set_signal_mask(self, mask: u64) -> io::Result<()> {
        // SAFETY: the kernel reads one word.
        unsafe { self.request(SET_SIGNAL_MASK, 8, (&raw const mask) as usize) }.map(drop)
    }

    /// The `siginfo_t` of each signal that waits for this thread, or for its whole process.
    pub fn pending(self, of_process: bool) -> io::Result<Vec<Vec<u8>>> {
        let mut pending = Vec::new();
        loop {
            let flags = u32::from(of_process);
            let which = libc::ptrace_peeksiginfo_args { off: pending.len() as u64, flags, nr: 1 };
            let mut info = vec![0u8; SIGINFO];
            // SAFETY: there is room for the one that is asked for.
            let count = unsafe {
                self.request(
                    libc::PTRACE_PEEKSIGINFO,
                    (&raw const which) as usize,
                    info.as_mut_ptr() as usize,
                )
            }?;
            if count == 0 {
                return Ok(pending);
            }
            pending.push(info);
        }
    }

    /// The address, length and signature of its restartable sequences. Linux tells since 5.13.
    pub fn rseq(self) -> Option<[u64; 3]> {
        let mut words = [0u64; 3];
        // SAFETY: the kernel writes no more than it is told.
        unsafe { self.request(GET_RSEQ, size_of_val(&words), (&raw mut words) as usize) }.ok()?;
        let [address, packed, _] = words;
        (address != 0).then_some([address, packed & 0xffff_ffff, packed >> 32])
    }
}
