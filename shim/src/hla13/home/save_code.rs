//! Whether the program has any code that could answer a save.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crate::interpose::libraries;

/// Part of the service's symbol in either ABI.
const SERVICE: &[u8] = b"RTIambassador20federateSaveComplete";

const FOUND: usize = usize::MAX;

/// [`FOUND`], or a digest of the libraries that have been searched in vain.
#[derive(Default)]
pub struct SaveCode(AtomicUsize);

impl SaveCode {
    /// A plugin that is loaded later may bring some, so the search is repeated when the libraries change.
    pub fn exists(&self) -> bool {
        let mut loaded: usize = 1;
        libraries::visit(|library| loaded += library.path.as_ptr().addr());
        if ![FOUND, loaded].contains(&self.0.load(Relaxed)) {
            self.0.store(if search() { FOUND } else { loaded }, Relaxed);
        }
        self.0.load(Relaxed) == FOUND
    }
}

fn search() -> bool {
    let is_service = |symbol: &[u8]| {
        symbol.starts_with(b"_ZN3RTI") && symbol.windows(SERVICE.len()).any(|part| part == SERVICE)
    };
    let mut found = false;
    libraries::visit(|library| {
        found = found || library.imports().any(|symbol| is_service(symbol.to_bytes()));
    });
    found
}
