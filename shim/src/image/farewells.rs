//! Keeps the RTI's static destructors from running in an image's copy.
//!
//! They would wake threads and write to sockets that stayed at home. OpenRTI's abort the process.

use std::ffi::{CStr, c_char, c_void};
use std::sync::OnceLock;

use paceline_hla::cxx::{Frame, Function, Word};
use paceline_hla::{Abi, Service, entry_point};
use paceline_link::settings;

use crate::export::export;
use crate::hooks::Hook;
use crate::rti::{Interposed, library_at};

/// Libraries that an RTI needs and that serve the federate too.
const COMMON: [&str; 6] =
    ["libc.", "libm.", "libstdc++.", "libgcc_s.", "libpthread.", "libFedTime."];

/// The file names of the RTI's libraries, once this process is a copy.
static SILENCED: OnceLock<Vec<&'static CStr>> = OnceLock::new();

struct Farewell {
    function: Function,
    argument: Word,
    /// An address in the library that registered it.
    owner: Word,
}

entry_point! {
    fn register(frame) {
        static REAL: Interposed = Interposed::new(c"__cxa_atexit");
        // Libraries register before we are initialised, so this cannot wait for `process::start`.
        let movable: bool = std::env::var_os(settings::MIGRATE).is_some_and(|how| how == "auto" || how == "image");
        let [function, argument, owner, ..] = frame.words;
        // SAFETY: its arguments are a function, that function's argument, and its library's handle.
        unsafe {
            if !movable {
                return REAL.pass(frame);
            }
            let farewell: Box<Farewell> = Box::new(Farewell { function: std::mem::transmute::<Word, Function>(function), argument, owner });
            REAL.pass(&Frame::of([bid as *const () as Word, Box::into_raw(farewell) as Word, owner]))
        }
    }
}

export!(__cxa_atexit => register);

unsafe extern "C-unwind" fn bid(farewell: Box<Farewell>) {
    // SAFETY: the loader keeps a library's name while its handlers can run.
    let name = |library: libc::Dl_info| unsafe { CStr::from_ptr(library.dli_fname) };
    let path = || library_at(farewell.owner as *const c_void).map(name);
    if !SILENCED.get().is_some_and(|names| {
        path().is_some_and(|path| names.iter().any(|name| file_name(path) == file_name(name)))
    }) {
        // SAFETY: this is the call that was registered.
        unsafe { Frame::of([farewell.argument]).call(farewell.function) };
    }
}

fn file_name(path: &CStr) -> &[u8] {
    path.to_bytes().rsplit(|byte| *byte == b'/').next().unwrap_or_default()
}

/// Silences the library that has the RTI's services, and those of its own that it needs.
pub(super) fn silence_rti(abi: Abi) {
    /// The start of glibc's `link_map`, which is public.
    #[repr(C)]
    struct LinkMap {
        base: Word,
        name: *const c_char,
        dynamic: *const [Word; 2],
    }
    const LINK_MAP: i32 = 2;
    const NEEDED: Word = 1;
    const STRINGS: Word = 5;
    let Some(service) = Hook::of(Service::Tick, abi).address() else { return };
    // SAFETY: the loader's records last while the RTI is loaded, and a dynamic section ends with tag 0.
    SILENCED.get_or_init(|| unsafe {
        let mut map: *mut c_void = std::ptr::null_mut();
        libc::dladdr1(service, &mut std::mem::zeroed(), &mut map, LINK_MAP);
        let Some(map) = map.cast::<LinkMap>().as_ref() else { return Vec::new() };
        let entries =
            || (0..).map(|index| *map.dynamic.add(index)).take_while(|[tag, _]| *tag != 0);
        let strings: Word = entries()
            .find(|[tag, _]| *tag == STRINGS)
            .map_or(0, |[_, at]| if at < map.base { map.base + at } else { at });
        let needed = entries()
            .filter(|[tag, _]| *tag == NEEDED)
            .map(|[_, offset]| CStr::from_ptr((strings + offset) as *const c_char));
        let own = needed.filter(|name| {
            !COMMON.iter().any(|common| name.to_bytes().starts_with(common.as_bytes()))
        });
        own.chain([CStr::from_ptr(map.name)]).collect()
    });
}
