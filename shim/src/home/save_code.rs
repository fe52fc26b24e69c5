//! Whether the program has any code that could answer a save.

use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

use crate::interpose::libraries;

/// Part of the service's symbol in either ABI.
const SERVICE: &[u8] = b"RTIambassador20federateSaveComplete";

const FOUND: usize = usize::MAX;

/// [`FOUND`], or a digest of the libraries that have been searched in vain.
static SEARCHED: AtomicUsize = AtomicUsize::new(0);

/// A plugin that is loaded later may bring some, so the search is repeated when the libraries change.
pub fn exists() -> bool {
    let mut loaded: usize = 1;
    libraries::visit(|library| loaded += library.path.as_ptr().addr());
    if ![FOUND, loaded].contains(&SEARCHED.load(Relaxed)) {
        let is_service = |symbol: &[u8]| symbol.windows(SERVICE.len()).any(|part| part == SERVICE);
        let mut found: bool = false;
        libraries::visit(|library| {
            let mut of_rti = library.imports().map(|it| it.to_bytes());
            found =
                found || of_rti.any(|symbol| symbol.starts_with(b"_ZN3RTI") && is_service(symbol));
        });
        SEARCHED.store(if found { FOUND } else { loaded }, Relaxed);
    }
    SEARCHED.load(Relaxed) == FOUND
}
