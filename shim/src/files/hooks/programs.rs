//! The hooks that run or load a program and do not fit the table: `posix_spawn`, `execl` and `dlopen`.

use std::ffi::{CStr, c_char, c_int, c_void};
use std::ptr::NonNull;

use libc::{pid_t, posix_spawnattr_t};

use crate::files::handlers::exec::Environment;
use crate::files::handlers::loading;
use crate::files::handlers::spawning::{self, Actions};
use crate::files::mirror;
use crate::interpose::export::export;
use crate::interpose::next::Interposed;
use crate::interpose::values::{Text, TextList};
use crate::interpose::versions::Versions;

export!(posix_spawn => spawn::<false>, posix_spawnp => spawn::<true>);

/// It looks for the program on `PATH` if it `SEARCHES`.
unsafe extern "C-unwind" fn spawn<const SEARCHES: bool>(
    child: *mut pid_t,
    path: Text,
    actions: Actions,
    attributes: *const posix_spawnattr_t,
    arguments: TextList,
    environment: TextList,
) -> c_int {
    static SPAWN: Versions = Versions::new(c"posix_spawn", c"GLIBC_2.15");
    static SPAWN_SEARCHING: Versions = Versions::new(c"posix_spawnp", c"GLIBC_2.15");
    type Real = unsafe extern "C-unwind" fn(
        *mut pid_t,
        *const c_char,
        Actions,
        *const posix_spawnattr_t,
        *const *const c_char,
        *const *const c_char,
    ) -> c_int;
    let real: &Interposed = if SEARCHES { &SPAWN_SEARCHING } else { &SPAWN }.chosen();
    // SAFETY: the call is the caller's own, with at most its program and its lists replaced.
    let real = |file, arguments, environment| unsafe {
        real.get::<Real>()(child, file, actions, attributes, arguments, environment)
    };
    if mirror::settings().is_none() {
        return real(path.as_ptr(), arguments.as_ptr(), environment.as_ptr());
    }
    let program = match spawning::prepare(actions, path.path(), SEARCHES) {
        Ok(program) => program,
        Err(errno) => return errno,
    };
    let environment = Environment::with_mirror(environment);
    let arguments = program.arguments(arguments);
    real(program.file.as_ptr(), arguments.as_ptr(), environment.as_ptr())
}

/// Turns the arguments of `execl` and its relatives, which begin in registers and go on on the
/// stack, into one list, and gives `$then` the path and that list.
macro_rules! listed {
    ($($name:ident => $then:path),*) => {$(
        #[unsafe(naked)]
        #[unsafe(no_mangle)]
        extern "C" fn $name() {
            std::arch::naked_asm!(
                "pop r11",
                "push r9", "push r8", "push rcx", "push rdx", "push rsi",
                "mov rsi, rsp", "push r11", "call {}", "pop r11",
                "add rsp, 40", "push r11", "ret",
                sym $then,
            )
        }
    )*};
}

listed!(execl => libc::execv, execlp => libc::execvp, execle => execute_listed);

unsafe extern "C" fn execute_listed(path: *const c_char, arguments: *const *const c_char) -> c_int {
    // SAFETY: the environment follows the null that ends the arguments.
    unsafe {
        let count = (0..).take_while(|index| !(*arguments.add(*index)).is_null()).count();
        libc::execve(path, arguments, (*arguments.add(count + 1)).cast())
    }
}

/// How a call of `dlopen` goes on. It is returned in `rax` and `rdx`.
#[repr(C)]
struct Load {
    path: *const c_char,
    function: Option<NonNull<c_void>>,
}

extern "C" fn choose_library(path: Text, real: &Interposed) -> Load {
    let path = loading::library_to_load(path).map_or(path.as_ptr(), CStr::as_ptr);
    Load { path, function: real.address() }
}

static DLOPEN: Interposed = Interposed::new(c"dlopen");
static DLMOPEN: Interposed = Interposed::new(c"dlmopen");

/// It jumps to the real function, which learns from its return address where to look for libraries.
#[unsafe(naked)]
#[unsafe(no_mangle)]
extern "C" fn dlopen() {
    std::arch::naked_asm!(
        "push rsi", "lea rsi, [rip + {real}]", "call {choose}", "pop rsi",
        "mov rdi, rax", "jmp rdx",
        real = sym DLOPEN,
        choose = sym choose_library,
    )
}

#[unsafe(naked)]
#[unsafe(no_mangle)]
extern "C" fn dlmopen() {
    std::arch::naked_asm!(
        "push rdi", "push rdx", "push rax",
        "mov rdi, rsi", "lea rsi, [rip + {real}]", "call {choose}",
        "mov rsi, rax", "mov r11, rdx",
        "pop rax", "pop rdx", "pop rdi", "jmp r11",
        real = sym DLMOPEN,
        choose = sym choose_library,
    )
}
