//! A list of system calls, and the few instructions that make them while nothing else is mapped.

use std::ops::Range;

use crate::error::Error;
use crate::mapping::PAGE;

/// A call's number and its six arguments.
type Step = [u64; 7];

/// In place of a number: the next two words are the stack to return on, and what to return.
const END: u64 = u64::MAX;

/// Room for what the steps point to.
const DATA: u64 = 4 * PAGE;

// It uses no stack and no absolute address, so a copy runs anywhere. `rdi` points to the steps. If
// one fails, the process exits with status 111, and the original carries on where it was.
std::arch::global_asm!(
    ".globl paceline_script_start, paceline_script_end",
    "paceline_script_start:",
    "    mov rbx, rdi",
    "2:  mov rax, [rbx]",
    "    mov rdi, [rbx + 8]",
    "    mov rsi, [rbx + 16]",
    "    cmp rax, -1",
    "    je 3f",
    "    mov rdx, [rbx + 24]",
    "    mov r10, [rbx + 32]",
    "    mov r8, [rbx + 40]",
    "    mov r9, [rbx + 48]",
    "    add rbx, 56",
    "    syscall",
    "    cmp rax, -4096",
    "    jbe 2b",
    "    mov eax, {exit}",
    "    mov edi, 111",
    "    syscall",
    "3:  mov rsp, rdi",
    "    mov rax, rsi",
    "    ret",
    "paceline_script_end:",
    exit = const libc::SYS_exit_group,
);

unsafe extern "C" {
    static paceline_script_start: u8;
    static paceline_script_end: u8;
}

/// The system calls that replace the restorer with an image.
///
/// Its memory holds a page of code, then the data, then the steps.
pub struct Script {
    memory: Range<u64>,
    data: Vec<u8>,
    steps: Vec<Step>,
}

impl Script {
    /// The memory for this many steps and a few more.
    pub(super) fn room(steps: usize) -> u64 {
        PAGE + DATA + (((steps + 16) * size_of::<Step>()) as u64).next_multiple_of(PAGE)
    }

    /// `memory` must be mapped for writing.
    pub(super) fn new(memory: Range<u64>) -> Self {
        Self { memory, data: Vec::new(), steps: Vec::new() }
    }

    pub(super) fn call(&mut self, number: i64, arguments: &[u64]) {
        let mut step: Step = [number as u64, 0, 0, 0, 0, 0, 0];
        step[1..=arguments.len()].copy_from_slice(arguments);
        self.steps.push(step);
    }

    /// The address at which the steps will find these bytes.
    pub(super) fn keep(&mut self, bytes: &[u8]) -> u64 {
        let offset = self.data.len();
        self.data.extend(bytes);
        self.data.resize(self.data.len().next_multiple_of(8), 0);
        self.memory.start + PAGE + offset as u64
    }

    /// Ends with a return of `value` on `stack`, and puts the script into its memory.
    pub(super) fn end(&mut self, stack: u64, value: u64) -> Result<(), Error> {
        self.call(END as i64, &[stack, value]);
        let fits: bool = self.data.len() as u64 <= DATA
            && self.first_step() + size_of_val(&self.steps[..]) as u64 <= self.memory.end;
        if !fits {
            return Err(Error::ScriptTooLong);
        }
        let code: *const u8 = &raw const paceline_script_start;
        let end: *const u8 = &raw const paceline_script_end;
        // SAFETY: each part fits its place in the script's own memory.
        let protected: i32 = unsafe {
            std::ptr::copy(code, self.memory.start as *mut u8, end.addr() - code.addr());
            std::ptr::copy(
                self.data.as_ptr(),
                (self.memory.start + PAGE) as *mut u8,
                self.data.len(),
            );
            std::ptr::copy(self.steps.as_ptr(), self.first_step() as *mut Step, self.steps.len());
            libc::mprotect(
                self.memory.start as *mut _,
                PAGE as usize,
                libc::PROT_READ | libc::PROT_EXEC,
            )
        };
        if protected != 0 {
            return Err(Error::NotExecutable(std::io::Error::last_os_error()));
        }
        Ok(())
    }

    /// Becomes the process of the image.
    ///
    /// # Safety
    /// No other thread may be running, and the image must be trusted, since its code runs next.
    pub unsafe fn run(&self) -> ! {
        // SAFETY: the caller's promise. No handler may run until the image's own are set again.
        unsafe {
            libc::syscall(libc::SYS_rt_sigprocmask, libc::SIG_SETMASK, &u64::MAX, 0, 8);
            std::mem::transmute::<u64, extern "C" fn(u64) -> !>(self.memory.start)(
                self.first_step(),
            )
        }
    }

    fn first_step(&self) -> u64 {
        self.memory.start + PAGE + DATA
    }
}
