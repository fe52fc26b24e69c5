//! In a guest with a mirror: `dlopen`, which loads the home's library.

use std::collections::BTreeSet;
use std::ffi::CString;

use paceline_hla::cxx::{Returned, Word};
use parking_lot::Mutex;

use super::programs::{local_copy, terminated};
use super::redirect::{path_at, text};
use super::{locate, mirror};
use crate::interpose::next::{self, Interposed};

/// The path to load for one that `dlopen` is given, and the real function.
unsafe extern "C" fn library(path: Word, real: &Interposed) -> Returned {
    /// The dynamic linker is still to read them.
    static PATHS: Mutex<BTreeSet<CString>> = Mutex::new(BTreeSet::new());
    let instead = || {
        let scratch = &mirror::settings()?.scratch;
        // SAFETY: it is a string, or null.
        let (bytes, path) = unsafe { (text(path), path_at(path)) };
        let is_loaded = || next::loaded_libraries().iter().any(|name| name.to_bytes() == bytes);
        // The dynamic linker has its own rules for a bare name, and for `$ORIGIN`.
        if !bytes.contains(&b'/') || bytes.contains(&b'$') || is_loaded() {
            return None;
        }
        let absolute = locate::absolute(libc::AT_FDCWD, path)?;
        let absent = scratch.join("absent").join(absolute.strip_prefix("/").ok()?);
        let copy = local_copy(&locate::path(libc::AT_FDCWD, path, true)?, absolute);
        let copy = copy.unwrap_or_else(|_| terminated(absent));
        let mut paths = PATHS.lock();
        paths.insert(copy.clone());
        paths.get(&copy).map(|kept| kept.as_ptr() as Word)
    };
    Returned(instead().unwrap_or(path), real.find().map_or(0, |real| real as usize as Word))
}

static DLOPEN: Interposed = Interposed::new(c"dlopen");
static DLMOPEN: Interposed = Interposed::new(c"dlmopen");

/// It jumps to the real function, which learns from its return address where to look for libraries.
#[unsafe(naked)]
#[unsafe(no_mangle)]
extern "C" fn dlopen() {
    std::arch::naked_asm!(
        "push rsi", "lea rsi, [rip + {real}]", "call {library}", "pop rsi",
        "mov rdi, rax", "jmp rdx",
        real = sym DLOPEN,
        library = sym library,
    )
}

#[unsafe(naked)]
#[unsafe(no_mangle)]
extern "C" fn dlmopen() {
    std::arch::naked_asm!(
        "push rdi", "push rdx", "push rax",
        "mov rdi, rsi", "lea rsi, [rip + {real}]", "call {library}",
        "mov rsi, rax", "mov r11, rdx",
        "pop rax", "pop rdx", "pop rdi", "jmp r11",
        real = sym DLMOPEN,
        library = sym library,
    )
}
