//! Finds and reads the files of a workspace, by paths that start at its root.

use std::fs;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result};

/// The text of one file.
pub fn read(root: &Path, file: &Path) -> Result<String> {
    fs::read_to_string(root.join(file)).with_context(|| format!("cannot read {}", file.display()))
}

/// Every Rust file, in order, but for those in hidden folders and build folders.
pub fn rust_files(root: &Path) -> Result<Vec<PathBuf>> {
    let mut files = Vec::new();
    let mut folders = vec![PathBuf::new()];
    while let Some(folder) = folders.pop() {
        for entry in fs::read_dir(root.join(&folder))? {
            let entry = entry?;
            let path = folder.join(entry.file_name());
            if entry.file_type()?.is_dir() {
                let hidden = entry.file_name().as_encoded_bytes().starts_with(b".");
                let built =
                    path == Path::new("target") || entry.path().join("CACHEDIR.TAG").exists();
                if !hidden && !built {
                    folders.push(path);
                }
            } else if path.extension().is_some_and(|extension| extension == "rs") {
                files.push(path);
            }
        }
    }
    files.sort();
    Ok(files)
}
