//! Programs that were built with a sanitizer: letting them start, and saying how they cannot move.

use std::ffi::{CStr, c_char};

use paceline_checkpoint::Mapping;

use crate::interpose::next::{self, library_at};
use crate::system::start;

/// The shadow memory of the address, thread and memory sanitizers is larger than this. An image
/// would look at each of its pages.
const SHADOW: u64 = 8 << 40;

/// AddressSanitizer stops a program in which another library is loaded before its own, in case that
/// one hides its functions. Ours pass every call on. This also holds where a script sets
/// `ASAN_OPTIONS` anew, but a function of this name in the program comes first.
#[unsafe(no_mangle)]
extern "C" fn __asan_default_options() -> *const c_char {
    c"verify_asan_link_order=0".as_ptr()
}

/// Why this process cannot move by its image, if a sanitizer is the reason.
pub fn against_image() -> Option<String> {
    let mappings = Mapping::all("self").unwrap_or_default();
    let writable = mappings.iter().filter(|it| it.protection & libc::PROT_WRITE != 0);
    let size: u64 = writable.filter(|it| it.is_anonymous()).map(Mapping::size).sum();
    (size >= SHADOW).then(|| {
        format!(
            "it has {} TiB of memory mapped, as a sanitizer has, which is too much for an image; \
             build it without -fsanitize",
            size >> 40
        )
    })
}

/// What a move by image may change, if LeakSanitizer is the reason. The image has the memory of the
/// RTI's client and of our threads, and nothing that would free it.
pub fn warning() -> Option<String> {
    let checks_leaks = next::global(c"__lsan_do_leak_check").is_some();
    // SAFETY: it has no preconditions. A failed search must leave no error for the federate to find.
    unsafe { libc::dlerror() };
    (checks_leaks && start::get().may_move_by_image() && against_image().is_none()).then(|| {
        "it has LeakSanitizer, which after a move by image may report the RTI's memory as leaks and \
         fail the run; build it without -fsanitize=leak"
            .to_owned()
    })
}

/// Why this process cannot move at all, if a sanitizer is the reason.
pub fn against_any_move() -> Option<String> {
    // Linked statically, ThreadSanitizer exports none of its own names. Of these two it replaces one.
    let library = |symbol: &CStr| Some(library_at(next::global(symbol)?.as_ptr())?.dli_fbase);
    let replaced = library(c"pthread_barrier_wait") != library(c"pthread_barrierattr_init");
    (replaced && against_image().is_some()).then(|| {
        "it has ThreadSanitizer, which would take the threads that move it for data races; \
         build it without -fsanitize=thread"
            .to_owned()
    })
}
