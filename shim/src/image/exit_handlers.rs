//! Keeps the RTI's static destructors from running in an image's copy.
//!
//! They would wake threads and write to sockets that stayed at home. OpenRTI's abort the process.

use std::ffi::{CStr, c_void};
use std::sync::OnceLock;

use paceline_hla::cxx::{Frame, Function, Word};
use paceline_hla::entry_point;
use paceline_link::settings;

use crate::interpose::export::export;
use crate::interpose::libraries::{self, Library};
use crate::interpose::next::{Interposed, library_at};

/// Libraries that an RTI needs and that serve the federate too.
const COMMON: [&str; 6] =
    ["libc.", "libm.", "libstdc++.", "libgcc_s.", "libpthread.", "libFedTime."];

/// The file names of the RTI's libraries, once this process is a copy.
static SILENCED: OnceLock<Vec<&'static CStr>> = OnceLock::new();

struct ExitHandler {
    function: Function,
    argument: Word,
    /// An address in the library that registered it.
    owner: Word,
}

entry_point! {
    fn register(frame) {
        static REAL: Interposed = Interposed::new(c"__cxa_atexit");
        // Libraries register before we are initialised, so this cannot wait for `start::get`.
        let movable: bool = std::env::var_os(settings::MIGRATE).is_some_and(|how| how == "auto" || how == "image");
        let [function, argument, owner, ..] = frame.words;
        // SAFETY: its arguments are a function, that function's argument, and its library's handle.
        unsafe {
            if !movable {
                return REAL.pass(frame);
            }
            let exit_handler = Box::new(ExitHandler { function: std::mem::transmute::<Word, Function>(function), argument, owner });
            REAL.pass(&Frame::of([bid as *const () as Word, Box::into_raw(exit_handler) as Word, owner]))
        }
    }
}

export!(__cxa_atexit => register);

unsafe extern "C-unwind" fn bid(exit_handler: Box<ExitHandler>) {
    // SAFETY: the loader keeps a library's name while its handlers can run.
    let name = |library: libc::Dl_info| unsafe { CStr::from_ptr(library.dli_fname) };
    let path = || library_at(exit_handler.owner as *const c_void).map(name);
    if !SILENCED.get().is_some_and(|names| path().is_some_and(|path| is_among(path, names))) {
        // SAFETY: this is the call that was registered.
        unsafe { Frame::of([exit_handler.argument]).call(exit_handler.function) };
    }
}

fn file_name(path: &CStr) -> &[u8] {
    path.to_bytes().rsplit(|byte| *byte == b'/').next().unwrap_or_default()
}

/// Silences the library that has this service of the RTI, and those that it needs for itself alone.
///
/// # Safety
/// No other thread may be running.
pub(super) unsafe fn silence_rti(service: *const c_void) {
    let Some(rti) = library_at(service) else { return };
    SILENCED.get_or_init(|| {
        // SAFETY: the loader keeps a library's name, and nobody can unload one meanwhile.
        let (path, loaded) = unsafe { (CStr::from_ptr(rti.dli_fname), libraries::all()) };
        let needed = loaded.iter().filter(|it| it.path == path).flat_map(|it| it.needed());
        let mut silenced: Vec<&CStr> = needed.filter(|name| !is_common(name)).collect();
        // One that is spared may use another.
        while let Some(shared) = silenced.iter().position(|name| {
            let is_outside = |it: &&Library| it.path != path && !is_among(it.path, &silenced);
            loaded.iter().filter(is_outside).any(|user| uses(*user, name))
        }) {
            silenced.remove(shared);
        }
        silenced.push(path);
        silenced
    });
}

fn is_common(name: &CStr) -> bool {
    COMMON.iter().any(|common| name.to_bytes().starts_with(common.as_bytes()))
}

fn is_among(path: &CStr, names: &[&CStr]) -> bool {
    names.iter().any(|name| file_name(path) == file_name(name))
}

/// Being linked against a library is not enough: federates often name all of an RTI's.
fn uses(user: Library, name: &CStr) -> bool {
    if !user.needed().any(|needed| file_name(needed) == file_name(name)) {
        return false;
    }
    // SAFETY: the strings are terminated, and the handle is used only while it is open.
    unsafe {
        let handle: *mut c_void = libc::dlopen(name.as_ptr(), libc::RTLD_LAZY | libc::RTLD_NOLOAD);
        if handle.is_null() {
            return false;
        }
        let used: bool = user.imports().any(|symbol| {
            let definer = library_at(libc::dlsym(handle, symbol.as_ptr()));
            definer.is_some_and(|it| is_among(CStr::from_ptr(it.dli_fname), &[name]))
        });
        libc::dlclose(handle);
        used
    }
}
