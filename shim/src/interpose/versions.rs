//! Functions that the C library has in two versions. A hook has none, so it must find out which one
//! the program was built for.

use std::ffi::CStr;
use std::sync::atomic::{AtomicU8, Ordering};

use crate::interpose::libraries;
use crate::interpose::next::Interposed;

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

    /// The first version, if anything that is loaded imports the function but not its newer version.
    pub fn chosen(&self) -> &Interposed {
        if self.chosen.load(Ordering::Relaxed) == UNKNOWN {
            let is_it = |import: &CStr| {
                matches!(import.to_bytes().strip_prefix(self.symbol.to_bytes()), Some(b"" | b"64"))
            };
            let mut is_old = false;
            libraries::visit(|it| is_old |= it.imports().any(is_it) && !it.names(self.newer));
            self.chosen.store(u8::from(!is_old), Ordering::Relaxed);
        }
        &self.functions[usize::from(self.chosen.load(Ordering::Relaxed))]
    }
}
