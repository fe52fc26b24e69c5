//! Keeps the RTI's static destructors from running in a restored image.
//!
//! They would wake threads and write to sockets that stayed at home. OpenRTI's abort the process.

use std::ffi::{CStr, c_int, c_void};
use std::sync::OnceLock;

use paceline_link::settings;

use crate::interpose::export::export;
use crate::interpose::libraries::{self, Library};
use crate::interpose::next::{forward, library_at};

/// Libraries that an RTI needs and that serve the federate too.
const COMMON: [&str; 6] =
    ["libc.", "libm.", "libstdc++.", "libgcc_s.", "libpthread.", "libFedTime."];

/// The file names of the RTI's libraries, once this process is a restored image. They travel with
/// each later image, as do the libraries and their handlers.
static SILENCED: OnceLock<Vec<&'static CStr>> = OnceLock::new();

type Function = unsafe extern "C-unwind" fn(argument: *mut c_void);

struct ExitHandler {
    function: Function,
    argument: *mut c_void,
    /// An address in the library that registered it.
    owner: *mut c_void,
}

export!(__cxa_atexit => register);

unsafe extern "C-unwind" fn register(
    mut function: Option<Function>,
    mut argument: *mut c_void,
    owner: *mut c_void,
) -> c_int {
    // Libraries register before we are initialised, so this cannot wait for `start::get`.
    let movable =
        std::env::var_os(settings::MIGRATE).is_some_and(|how| how == "auto" || how == "image");
    if movable && let Some(theirs) = function {
        let handler = Box::new(ExitHandler { function: theirs, argument, owner });
        function = Some(run_unless_silenced);
        argument = Box::into_raw(handler).cast();
    }
    // SAFETY: the call is the caller's own, or has our function with the argument that it takes.
    unsafe { forward!(__cxa_atexit(function, argument, owner)) }
}

unsafe extern "C-unwind" fn run_unless_silenced(handler: *mut c_void) {
    // SAFETY: `register` made it, and the C library runs each handler once.
    let handler: Box<ExitHandler> = unsafe { Box::from_raw(handler.cast()) };
    // SAFETY: the loader keeps a library's name while its handlers can run.
    let name = |library: libc::Dl_info| unsafe { CStr::from_ptr(library.dli_fname) };
    let path = || library_at(handler.owner).map(name);
    if !SILENCED.get().is_some_and(|names| path().is_some_and(|path| is_among(path, names))) {
        // SAFETY: this is the call that was registered.
        unsafe { (handler.function)(handler.argument) };
    }
}

fn file_name(path: &CStr) -> &[u8] {
    path.to_bytes().rsplit(|byte| *byte == b'/').next().unwrap_or_default()
}

/// Silences the RTI's library, which holds this address, and those that it needs for itself alone.
///
/// # Safety
/// No other thread may be running.
pub unsafe fn silence_rti(address: *const c_void) {
    let Some(rti) = library_at(address) else { return };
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
        let handle = libc::dlopen(name.as_ptr(), libc::RTLD_LAZY | libc::RTLD_NOLOAD);
        if handle.is_null() {
            return false;
        }
        let used = user.imports().any(|symbol| {
            let definer = library_at(libc::dlsym(handle, symbol.as_ptr()));
            definer.is_some_and(|it| is_among(CStr::from_ptr(it.dli_fname), &[name]))
        });
        libc::dlclose(handle);
        used
    }
}
