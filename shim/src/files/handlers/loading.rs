//! `dlopen`, which loads the home's library.

#![forbid(unsafe_code)]

use std::ffi::{CStr, CString};
use std::os::unix::ffi::OsStrExt;
use std::path::Path;

use super::programs::local_copy;
use super::tables::TABLES;
use crate::files::{locate, mirror};
use crate::interpose::next;
use crate::interpose::values::{Text, terminated};

/// The path to load in place of the one that `dlopen` is given, if it is another.
pub fn library_to_load(given: Text) -> Option<&'static CStr> {
    let scratch: &Path = &mirror::settings()?.scratch;
    let path: &Path = given.path();
    let bytes: &[u8] = path.as_os_str().as_bytes();
    let is_loaded = || next::loaded_libraries().iter().any(|name| name.to_bytes() == bytes);
    // The dynamic linker has its own rules for a bare name, and for `$ORIGIN`.
    if !bytes.contains(&b'/') || bytes.contains(&b'$') || is_loaded() {
        return None;
    }
    let absolute = locate::absolute(libc::AT_FDCWD, path)?;
    // If the home lacks it, the load must fail even though this host may have it.
    let absent = scratch.join("absent").join(absolute.strip_prefix("/").ok()?);
    let copy = local_copy(&locate::path(libc::AT_FDCWD, path, true)?, absolute);
    Some(keep(copy.unwrap_or_else(|_| terminated(absent))))
}

fn keep(path: CString) -> &'static CStr {
    let mut paths = TABLES.library_paths.lock();
    if let Some(known) = paths.get(path.as_c_str()) {
        return known;
    }
    let kept: &'static CStr = Box::leak(path.into_boxed_c_str());
    paths.insert(kept);
    kept
}
