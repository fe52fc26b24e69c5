//! The hook on `syscall`, by which a program can make a file call past the function of that name.

use std::ffi::c_long;

use super::table;
use crate::files::mirror;
use crate::interpose::export::export;
use crate::interpose::registers::{Arguments, Register};
use crate::system::start;

export!(syscall => on_syscall);

unsafe extern "C-unwind" fn on_syscall(
    number: c_long,
    a: Register,
    b: Register,
    c: Register,
    d: Register,
    e: Register,
    f: Register,
) -> Register {
    let mut arguments = Arguments([a, b, c, d, e, f]);
    // SAFETY: the call is the caller's own, with at most a path replaced.
    let real = |arguments: &Arguments| unsafe { arguments.system_call(number) };
    if !start::has_begun() || mirror::settings().is_none() {
        return real(&arguments);
    }
    let hook = match number {
        // These two lack the flags that their functions have.
        libc::SYS_faccessat => {
            arguments.0[3] = Register::ZERO;
            &table::faccessat::HOOK
        }
        libc::SYS_fchmodat => {
            arguments.0[3] = Register::ZERO;
            &table::fchmodat::HOOK
        }
        // Callers fall back on calls that have a hook.
        libc::SYS_openat2 | libc::SYS_getdents | libc::SYS_io_uring_setup => {
            return table::open::HOOK.fail(libc::ENOSYS);
        }
        _ => match table::by_number(number) {
            Some(hook) => hook,
            None => return real(&arguments),
        },
    };
    // SAFETY: the function takes what its system call takes.
    unsafe { hook.dispatch(&arguments, real) }
}
