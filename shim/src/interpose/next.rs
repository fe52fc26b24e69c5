//! Finds the functions that our hooks hide.

use std::ffi::{CStr, CString, c_int, c_void};
use std::sync::atomic::{AtomicPtr, Ordering};

use paceline_hla::cxx::{Frame, Function, Returned};

/// A function of another library that one of ours hides.
pub struct Interposed {
    symbol: &'static CStr,
    version: Option<&'static CStr>,
    found: AtomicPtr<c_void>,
}

impl Interposed {
    pub const fn new(symbol: &'static CStr) -> Self {
        Self { symbol, version: None, found: AtomicPtr::new(std::ptr::null_mut()) }
    }

    /// For a symbol that a macro has put together, with its terminating zero.
    pub const fn named(terminated: &'static str) -> Self {
        match CStr::from_bytes_with_nul(terminated.as_bytes()) {
            Ok(symbol) => Self::new(symbol),
            Err(_) => panic!("a symbol ends with its only zero"),
        }
    }

    /// For a function of several versions, of which an old `dlsym` would find the oldest.
    pub const fn version(self, version: &'static CStr) -> Self {
        Self { version: Some(version), ..self }
    }

    #[inline]
    pub fn find(&self) -> Option<Function> {
        function(self.found.load(Ordering::Relaxed)).or_else(|| self.search())
    }

    /// Calls a function of the C or C++ library, which its caller was linked against.
    ///
    /// # Safety
    /// `frame` must hold a call of it.
    #[inline]
    pub unsafe fn pass(&self, frame: &Frame) -> Returned {
        // SAFETY: the caller's promise.
        unsafe { frame.call(self.find().expect("its caller was linked against it")) }
    }

    #[cold]
    fn search(&self) -> Option<Function> {
        let symbol = self.symbol.as_ptr();
        let versioned = |version: &CStr| {
            // SAFETY: the strings are terminated. The version reaches what glibc keeps for old binaries.
            function(unsafe { libc::dlvsym(libc::RTLD_NEXT, symbol, version.as_ptr()) })
        };
        // SAFETY: as above.
        let plain = || function(unsafe { libc::dlsym(libc::RTLD_NEXT, symbol) });
        let found: Option<Function> = self
            .version
            .and_then(versioned)
            .or_else(plain)
            .or_else(|| versioned(c"GLIBC_2.2.5"))
            .or_else(|| in_any_library(self.symbol));
        self.found.store(found? as *mut c_void, Ordering::Relaxed);
        found
    }
}

/// The path from which the shim was loaded.
pub fn own_path() -> Option<&'static CStr> {
    // SAFETY: the loader keeps the name while we are loaded.
    library_at(own_path as *const c_void).map(|info| unsafe { CStr::from_ptr(info.dli_fname) })
}

/// Looks inside each loaded library, which reaches those that were opened with `RTLD_LOCAL`. The
/// library that has the symbol is kept open, so that the address stays valid.
pub fn in_any_library(symbol: &CStr) -> Option<Function> {
    let ours: *mut c_void = library_at(own_path as *const c_void)?.dli_fbase;
    loaded_libraries().iter().find_map(|name| {
        // SAFETY: the strings are terminated; a handle is used only while it is open.
        unsafe {
            let handle: *mut c_void =
                libc::dlopen(name.as_ptr(), libc::RTLD_LAZY | libc::RTLD_NOLOAD);
            if handle.is_null() {
                return None;
            }
            let address: *mut c_void = libc::dlsym(handle, symbol.as_ptr());
            if library_at(address).is_some_and(|library| library.dli_fbase != ours) {
                return function(address);
            }
            libc::dlclose(handle);
            None
        }
    })
}

/// By the paths at which the dynamic linker found them.
pub fn loaded_libraries() -> Vec<CString> {
    unsafe extern "C" fn note(
        info: *mut libc::dl_phdr_info,
        _: usize,
        names: *mut c_void,
    ) -> c_int {
        // SAFETY: the loader passes a live entry, and our own pointer back.
        let (name, names): (&CStr, &mut Vec<CString>) =
            unsafe { (CStr::from_ptr((*info).dlpi_name), &mut *names.cast()) };
        names.extend((!name.is_empty()).then(|| name.to_owned()));
        0
    }
    let mut names: Vec<CString> = Vec::new();
    // SAFETY: `note` expects this pointer.
    unsafe { libc::dl_iterate_phdr(Some(note), (&raw mut names).cast()) };
    names
}

pub fn library_at(address: *const c_void) -> Option<libc::Dl_info> {
    // SAFETY: zero is a valid `Dl_info`, and any address may be asked about.
    unsafe {
        let mut info: libc::Dl_info = std::mem::zeroed();
        (libc::dladdr(address, &mut info) != 0).then_some(info)
    }
}

#[inline]
pub fn function(address: *mut c_void) -> Option<Function> {
    // SAFETY: null is `None`, and the pointer is unsafe to call.
    unsafe { std::mem::transmute::<*mut c_void, Option<Function>>(address) }
}
