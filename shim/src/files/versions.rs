//! Functions that the C library has in two versions. A hook has none, so it must find out which one
//! the program was built for.

use std::ffi::{CStr, c_int, c_void};
use std::sync::atomic::{AtomicU8, Ordering};

use crate::rti::Interposed;

const UNKNOWN: u8 = u8::MAX;

pub struct Versions {
    symbol: &'static CStr,
    newer: &'static CStr,
    /// The first, and the newer.
    functions: [Interposed; 2],
    /// An index of those.
    chosen: AtomicU8,
}

impl Versions {
    pub const fn new(symbol: &'static CStr, newer: &'static CStr) -> Self {
        let first = Interposed::new(symbol).version(c"GLIBC_2.2.5");
        let functions = [first, Interposed::new(symbol).version(newer)];
        Self { symbol, newer, functions, chosen: AtomicU8::new(UNKNOWN) }
    }

    pub fn newer(&self) -> &Interposed {
        &self.functions[1]
    }

    /// The first version, if anything that is loaded names the function but not its newer version.
    pub fn chosen(&self) -> &Interposed {
        unsafe extern "C" fn is_old(
            object: *mut libc::dl_phdr_info,
            _: usize,
            this: *mut c_void,
        ) -> c_int {
            // SAFETY: the loader passes a live entry, and our own pointer back.
            let (strings, this) = unsafe { (strings(&*object), &*this.cast::<Versions>()) };
            let all = || strings.split(|byte| *byte == 0);
            let names =
                |it: &[u8]| matches!(it.strip_prefix(this.symbol.to_bytes()), Some(b"" | b"64"));
            // A library that hides the function, as we and the sanitizers do, names `dlvsym`.
            let is_excused = |it: &[u8]| it == this.newer.to_bytes() || it == b"dlvsym";
            c_int::from(all().any(names) && !all().any(is_excused))
        }
        if self.chosen.load(Ordering::Relaxed) == UNKNOWN {
            let this = std::ptr::from_ref(self).cast_mut().cast();
            // SAFETY: `is_old` expects this pointer.
            let old = unsafe { libc::dl_iterate_phdr(Some(is_old), this) };
            self.chosen.store(u8::from(old == 0), Ordering::Relaxed);
        }
        &self.functions[usize::from(self.chosen.load(Ordering::Relaxed))]
    }
}

/// The names of a loaded object's symbols and versions.
///
/// # Safety
/// It must be one of the loader's entries.
unsafe fn strings(object: &libc::dl_phdr_info) -> &[u8] {
    const TABLE: u64 = 5;
    const SIZE: u64 = 10;
    // SAFETY: the caller's promise, and a dynamic section ends with tag 0.
    unsafe {
        let headers = std::slice::from_raw_parts(object.dlpi_phdr, object.dlpi_phnum.into());
        let Some(dynamic) = headers.iter().find(|it| it.p_type == libc::PT_DYNAMIC) else {
            return &[];
        };
        let entries = object.dlpi_addr.wrapping_add(dynamic.p_vaddr) as *const [u64; 2];
        let value = |wanted: u64| {
            let all = (0..).map(|index| *entries.add(index));
            all.take_while(|[tag, _]| *tag != 0)
                .find(|[tag, _]| *tag == wanted)
                .map(|[_, value]| value)
        };
        let Some((table, size)) = value(TABLE).zip(value(SIZE)) else { return &[] };
        // The loader has made the address absolute, except in the vDSO.
        let table = if table < object.dlpi_addr { table + object.dlpi_addr } else { table };
        std::slice::from_raw_parts(table as *const u8, size as usize)
    }
}
