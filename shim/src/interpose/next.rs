//! Finds the functions that our hooks hide.

use std::ffi::{CStr, CString, c_void};
use std::ptr::NonNull;
use std::sync::atomic::{AtomicPtr, Ordering};

use super::libraries;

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

    /// Where it is, if any library has it.
    #[inline]
    pub fn address(&self) -> Option<NonNull<c_void>> {
        NonNull::new(self.found.load(Ordering::Relaxed)).or_else(|| self.search())
    }

    /// The function, if any library has it.
    ///
    /// # Safety
    /// `F` must be the type of a pointer to it.
    #[inline]
    pub unsafe fn find<F: Copy>(&self) -> Option<F> {
        const { assert!(size_of::<F>() == size_of::<*mut c_void>()) };
        // SAFETY: the caller's promise.
        self.address().map(|address| unsafe { std::mem::transmute_copy(&address) })
    }

    /// A function that every C or C++ library has.
    ///
    /// # Safety
    /// As for [`Self::find`].
    #[inline]
    pub unsafe fn get<F: Copy>(&self) -> F {
        // SAFETY: the caller's promise.
        unsafe { self.find() }.expect("its caller was linked against it")
    }

    #[cold]
    fn search(&self) -> Option<NonNull<c_void>> {
        let symbol = self.symbol.as_ptr();
        let versioned = |version: &CStr| {
            // SAFETY: the strings are terminated.
            NonNull::new(unsafe { libc::dlvsym(libc::RTLD_NEXT, symbol, version.as_ptr()) })
        };
        // SAFETY: as above.
        let plain = || NonNull::new(unsafe { libc::dlsym(libc::RTLD_NEXT, symbol) });
        let found = self
            .version
            .and_then(versioned)
            .or_else(plain)
            // This reaches what glibc keeps only for old binaries.
            .or_else(|| versioned(c"GLIBC_2.2.5"))
            .or_else(|| in_any_library(self.symbol))?;
        self.found.store(found.as_ptr(), Ordering::Relaxed);
        Some(found)
    }
}

/// Calls the function that a hook hides, as in `forward!(usleep(micros))`.
///
/// It needs `unsafe`, because the signature is taken from the types of the arguments and the result.
/// The call may unwind, as it does when a thread is cancelled.
macro_rules! forward {
    (@inferred $argument:expr) => { _ };
    ($name:ident($($argument:expr),*)) => {{
        use $crate::interpose::next::Interposed;
        static REAL: Interposed = Interposed::named(concat!(stringify!($name), "\0"));
        let real: unsafe extern "C-unwind" fn($(forward!(@inferred $argument)),*) -> _ = REAL.get();
        real($($argument),*)
    }};
}

pub(crate) use forward;

/// The path of the dynamic linker.
pub fn loader_path() -> Option<&'static CStr> {
    // SAFETY: it only reads, and the loader keeps its own name.
    unsafe { Some(CStr::from_ptr(library_at(libc::getauxval(libc::AT_BASE) as _)?.dli_fname)) }
}

/// The path from which the shim was loaded.
pub fn own_path() -> Option<&'static CStr> {
    // SAFETY: the loader keeps the name while we are loaded.
    library_at(own_path as *const c_void).map(|info| unsafe { CStr::from_ptr(info.dli_fname) })
}

/// The definition of a symbol that the program itself would be given.
pub fn global(symbol: &CStr) -> Option<NonNull<c_void>> {
    // SAFETY: the string is terminated.
    NonNull::new(unsafe { libc::dlsym(libc::RTLD_DEFAULT, symbol.as_ptr()) })
}

/// Looks inside each loaded library, which reaches those that were opened with `RTLD_LOCAL`. The
/// library that has the symbol is kept open, so that the address stays valid.
pub fn in_any_library(symbol: &CStr) -> Option<NonNull<c_void>> {
    let ours: *mut c_void = library_at(own_path as *const c_void)?.dli_fbase;
    loaded_libraries().iter().find_map(|name| {
        // SAFETY: the strings are terminated; a handle is used only while it is open.
        unsafe {
            let handle = libc::dlopen(name.as_ptr(), libc::RTLD_LAZY | libc::RTLD_NOLOAD);
            if handle.is_null() {
                return None;
            }
            let address = libc::dlsym(handle, symbol.as_ptr());
            if library_at(address).is_some_and(|library| library.dli_fbase != ours) {
                return NonNull::new(address);
            }
            libc::dlclose(handle);
            None
        }
    })
}

/// The paths at which the dynamic linker found the loaded libraries.
pub fn loaded_libraries() -> Vec<CString> {
    let mut paths = Vec::new();
    libraries::visit(|library| {
        if !library.path.is_empty() {
            paths.push(library.path.to_owned());
        }
    });
    paths
}

/// The loaded object that holds an address.
pub fn library_at(address: *const c_void) -> Option<libc::Dl_info> {
    // SAFETY: zero is a valid `Dl_info`, and any address may be asked about.
    unsafe {
        let mut info: libc::Dl_info = std::mem::zeroed();
        (libc::dladdr(address, &mut info) != 0).then_some(info)
    }
}
