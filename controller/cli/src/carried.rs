//! The files that the program carries inside it, and unpacks on first use.

use std::fs::{self, DirBuilder, File};
use std::io::{self, Write};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::fs::{DirBuilderExt, MetadataExt, OpenOptionsExt};
use std::path::{Path, PathBuf};

use anyhow::{Result, bail};
use rustix::fs::{StatVfsMountFlags, statvfs};
use tempfile::TempDir;

include!(concat!(env!("OUT_DIR"), "/carried.rs"));

const VARIABLE: &str = "PACELINE_CACHE";

/// The folder that holds this build's files.
pub struct Unpacked(PathBuf);

impl Unpacked {
    pub fn shim(&self) -> PathBuf {
        self.0.join("libpaceline_shim.so")
    }

    /// The folder above, which all builds share.
    pub fn cache(&self) -> &Path {
        self.0.parent().unwrap_or(&self.0)
    }

    /// Holds `include` and `lib`.
    pub fn rti(&self, abi: &str) -> PathBuf {
        self.0.join("rti").join(abi)
    }

    /// Holds the examples and their FED file.
    pub fn examples(&self) -> PathBuf {
        self.rti("wide").join("bin")
    }
}

/// Uses the first cache folder that will do. Run paths point into it, so one that lasts is best.
pub fn unpack() -> Result<Unpacked> {
    let variable =
        |name: &str| std::env::var_os(name).map(PathBuf::from).filter(|path| path.is_absolute());
    let user = rustix::process::geteuid().as_raw();
    let caches: [Option<PathBuf>; 6] = [
        variable(VARIABLE),
        variable("XDG_CACHE_HOME")
            .or_else(|| Some(variable("HOME")?.join(".cache")))
            .map(|cache| cache.join("paceline")),
        variable("XDG_RUNTIME_DIR").map(|folder| folder.join("paceline-cache")),
        Some(std::env::temp_dir().join(format!("paceline-cache-{user}"))),
        Some(format!("/var/tmp/paceline-cache-{user}").into()),
        Some(format!("/dev/shm/paceline-cache-{user}").into()),
    ];
    let mut problems: Vec<String> = Vec::new();
    for cache in caches.into_iter().flatten() {
        match unpack_into(&cache, user) {
            Ok(folder) => return Ok(Unpacked(folder)),
            Err(error) => problems.push(format!("{}: {error}", cache.display())),
        }
    }
    bail!(
        "cannot unpack the shim ({}); set {VARIABLE} to a folder of your own",
        problems.join("; ")
    )
}

fn unpack_into(cache: &Path, user: u32) -> io::Result<PathBuf> {
    if cache
        .as_os_str()
        .as_bytes()
        .iter()
        .any(|byte| byte.is_ascii_whitespace() || b":,$".contains(byte))
    {
        return Err(io::Error::other("LD_PRELOAD and linker flags cannot hold such a path"));
    }
    DirBuilder::new().recursive(true).mode(0o700).create(cache)?;
    let found: fs::Metadata = cache.metadata()?;
    if found.uid() != user || cache.symlink_metadata()?.uid() != user || found.mode() & 0o002 != 0 {
        return Err(io::Error::other("others could replace what is in it"));
    } else if forbids_programs(cache) {
        return Err(io::Error::other("it is mounted noexec"));
    }

    let folder: PathBuf = cache.join(DIGEST);
    for (name, bytes) in FILES {
        let path: PathBuf = folder.join(name);
        if !path.metadata().is_ok_and(|found| found.len() == bytes.len() as u64) {
            // Renamed into place, so that others who start at the same moment see it whole.
            let draft: TempDir = tempfile::tempdir_in(cache)?;
            File::options()
                .write(true)
                .create_new(true)
                .mode(0o755)
                .open(draft.path().join("file"))?
                .write_all(bytes)?;
            fs::create_dir_all(path.parent().unwrap_or(&folder))?;
            fs::rename(draft.path().join("file"), path)?;
        }
    }
    Ok(folder)
}

fn forbids_programs(folder: &Path) -> bool {
    statvfs(folder).is_ok_and(|found| found.f_flag.contains(StatVfsMountFlags::NOEXEC))
}
