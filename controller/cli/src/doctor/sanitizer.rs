//! The doctor's look at a program that was built with a sanitizer.

use std::os::unix::ffi::OsStrExt;
use std::path::PathBuf;

use super::elf::Elf;
use super::findings::Findings;
use crate::launch::ASAN_OPTION;

/// Those with shadow memory. The others need no care.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Sanitizer {
    Address,
    Thread,
    Memory,
    /// Linked statically, and stripped of its name.
    Unnamed,
}

impl Sanitizer {
    pub fn of(program: &Elf, libraries: &[(PathBuf, Elf)]) -> Option<Self> {
        let own = |symbol: &str| program.own.contains(symbol);
        let has =
            |symbol: &str| own(symbol) || libraries.iter().any(|it| it.1.own.contains(symbol));
        // A stripped program still exports the functions of the C library that its sanitizer replaces.
        let replaces = own("pthread_barrierattr_getpshared");
        match () {
            () if has("__asan_init") => Some(Self::Address),
            () if has("__msan_init") => Some(Self::Memory),
            () if has("__tsan_init") || replaces && own("pthread_barrier_wait") => {
                Some(Self::Thread)
            }
            () => replaces.then_some(Self::Unnamed),
        }
    }

    pub fn name(self) -> &'static str {
        match self {
            Self::Address => "AddressSanitizer",
            Self::Thread => "ThreadSanitizer",
            Self::Memory => "MemorySanitizer",
            Self::Unnamed => "a sanitizer",
        }
    }
}

/// Says what it takes to start it. `libraries` are in the order of loading.
pub fn examine(
    all: &mut Findings,
    sanitizer: Sanitizer,
    program: &Elf,
    libraries: &[(PathBuf, Elf)],
) {
    let preloaded = std::env::var_os("LD_PRELOAD").unwrap_or_default();
    let preloaded = preloaded.as_bytes().windows(4).any(|it| it == b"asan");
    let runtime = libraries.iter().position(|it| it.1.own.contains("__asan_init"));
    match runtime.filter(|_| !preloaded) {
        Some(late @ 1..) => all.problem(
            "sanitizer",
            "AddressSanitizer is not the first of its libraries, so it may check nothing",
            format!(
                "link the program with -fsanitize=address, or set LD_PRELOAD={}",
                libraries[late].0.display()
            ),
        ),
        Some(_) if program.own.contains("__asan_default_options") => all.note(
            "sanitizer",
            format!(
                "it has default options for AddressSanitizer, so it starts with the shim only while \
                 ASAN_OPTIONS has {ASAN_OPTION}, which `run` and `up` add"
            ),
            "in a script that sets ASAN_OPTIONS, keep what it held",
        ),
        _ if sanitizer == Sanitizer::Memory => all.note(
            "sanitizer",
            "MemorySanitizer needs every library to be built with it, and the shim is not",
            "expect false reports, or run it as a member without the shim",
        ),
        _ => all.ok("sanitizer", format!("it has {}, which runs with the shim", sanitizer.name())),
    }
}
