//! How this process was started, so that a supervisor can start it again.

use std::collections::BTreeSet;
use std::ffi::{OsStr, OsString};
use std::io::IsTerminal;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::{Path, PathBuf};
use std::time::Duration;

use paceline_checkpoint::Mapping;
use paceline_link::calls::Entry;
use paceline_link::console::Launch;
use paceline_link::failure::{Failure, Kind};
use paceline_link::files;
use paceline_link::inspection::Inspection;
use paceline_link::settings::{self, Carrier};
use rustix::process::{Resource, getrlimit};

use crate::interpose::next;
use crate::system::{process, start};

/// A federate's whole start-up, for a guest to repeat.
pub struct Startup {
    pub entries: Vec<Entry>,
    pub took: Duration,
    pub input_ended: bool,
}

/// Without a start-up to repeat, the federate moves by its image.
pub fn of_this_process(
    startup: Option<&Startup>,
    inspection: Inspection,
) -> Result<Launch, Failure> {
    let unknown = |error: std::io::Error| {
        Kind::System.transient(format!("/proc does not say how it was started: {error}"))
    };
    let program: PathBuf = std::fs::read_link("/proc/self/exe").map_err(unknown)?;
    if startup.is_some() && !program.exists() {
        return Err(Kind::Unsupported
            .permanent("its program has been replaced or removed since it started"));
    }
    let variable = |entry: OsString| {
        let mut parts = entry.as_bytes().splitn(2, |byte| *byte == b'=').map(OsStr::from_bytes);
        let name: &OsStr = parts.next()?;
        let value: &OsStr = parts.next()?;
        Some((
            name.to_owned(),
            if name == "LD_PRELOAD" { without_shim(value) } else { value.to_owned() },
        ))
    };
    let directory: PathBuf = start::get().directory.clone().ok_or_else(|| {
        Kind::Unsupported.permanent("its working directory was gone when it started")
    })?;
    let libraries =
        next::loaded_libraries().into_iter().map(|name| OsString::from_vec(name.into_bytes()));
    let libraries = libraries.filter(|name| name.as_bytes().contains(&b'/'));
    let mappings: Vec<Mapping> = Mapping::all("self").map_err(unknown)?;
    let mapped = mappings.iter().filter(|mapping| !mapping.shared).filter_map(Mapping::file);
    let mut shipped: BTreeSet<PathBuf> = mapped.map(Path::to_owned).collect();
    for listed in std::env::var_os(settings::SHIP).iter().flat_map(std::env::split_paths) {
        list(&directory.join(listed), &mut shipped);
    }
    Ok(Launch {
        view: files::view(),
        libraries: libraries.map(|name| directory.join(name).into()).collect(),
        loader: next::loader_path().map(|path| OsStr::from_bytes(path.to_bytes()).to_owned()),
        shipped: shipped.into_iter().map(OsString::from).collect(),
        inspection,
        carrier: startup.map_or(Carrier::Image, |_| Carrier::Callbacks),
        program: program.into(),
        arguments: strings(&start::get().arguments)?,
        environment: strings(&start::get().environment)?.into_iter().filter_map(variable).collect(),
        directory: directory.into(),
        stack: getrlimit(Resource::Stack).current.unwrap_or(libc::RLIM_INFINITY),
        umask: process::umask()
            .ok_or_else(|| Kind::System.transient("/proc does not give its umask"))?,
        terminal: std::io::stdout().is_terminal(),
        input_ended: startup.is_some_and(|startup| startup.input_ended),
    })
}

/// Adds a file, or the files in a folder. One that is missing may not be needed.
fn list(path: &Path, files: &mut BTreeSet<PathBuf>) {
    if path.is_file() {
        files.insert(path.to_owned());
    }
    for entry in path.read_dir().into_iter().flatten().flatten().map(|entry| entry.path()) {
        if !(entry.is_symlink() && entry.is_dir()) {
            list(&entry, files);
        }
    }
}

fn strings(listing: &Option<Vec<u8>>) -> Result<Vec<OsString>, Failure> {
    let bytes: &[u8] = listing
        .as_deref()
        .ok_or_else(|| Kind::System.permanent("/proc did not say how it was started"))?;
    let parts = bytes.strip_suffix(&[0]).unwrap_or(bytes).split(|byte| *byte == 0);
    Ok(parts.map(|part| OsString::from_vec(part.to_vec())).collect())
}

/// The supervisor adds its own host's shim.
fn without_shim(preload: &OsStr) -> OsString {
    let file_name = |path: &[u8]| path.rsplit(|byte| *byte == b'/').next().map(<[u8]>::to_vec);
    let shim: Option<Vec<u8>> = next::own_path().and_then(|path| file_name(path.to_bytes()));
    let others: Vec<&[u8]> = preload
        .as_bytes()
        .split(|byte| b": ".contains(byte))
        .filter(|path| !path.is_empty() && file_name(path) != shim)
        .collect();
    OsString::from_vec(others.join(&b':'))
}
