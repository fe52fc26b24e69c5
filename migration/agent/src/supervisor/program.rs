//! The command that starts a guest, from this host's files or from shipped ones.

use std::ffi::{OsStr, OsString};
use std::os::unix::ffi::OsStrExt;
use std::os::unix::process::CommandExt;
use std::path::{Path, PathBuf};
use std::process::Command;

use paceline_link::console::Launch;
use paceline_link::settings::{self, Carrier};
use paceline_monitor::RuntimeDir;

use super::config::SupervisorConfig;
use super::launch_error::LaunchError;
use super::mirror::Mirror;
use crate::restorer;

const LIBRARY_PATH: &str = "LD_LIBRARY_PATH";
const PRELOAD: &str = "LD_PRELOAD";

/// Environment variables to set, or with `None` to remove.
pub type Variables = Vec<(OsString, Option<OsString>)>;

fn variable(launch: &Launch, name: &str) -> Option<OsString> {
    launch.environment.iter().find(|(it, _)| it == name).map(|(_, value)| value.clone())
}

/// Also gives the variables that the guest and its children should see.
pub fn command(
    config: &SupervisorConfig,
    launch: &Launch,
    scratch: &Path,
    mut mirror: Option<&mut Mirror>,
) -> Result<(Command, Variables), LaunchError> {
    let preload = settings::preload(config.shim.clone(), variable(launch, PRELOAD));
    let files = OsStr::from_bytes(settings::FILES.to_bytes());
    let mut variables: Variables = vec![
        (RuntimeDir::VARIABLE.into(), Some(config.dir.clone())),
        (settings::KEEP_RECORD.into(), None),
        (PRELOAD.into(), Some(preload)),
        (settings::START_UP.into(), (launch.carrier == Carrier::Callbacks).then(|| scratch.into())),
        (files.into(), mirror.is_some().then(|| scratch.into())),
    ];
    let directory: PathBuf = match &mut mirror {
        Some(mirror) => ship(mirror, launch)?,
        None => launch.directory.clone().into(),
    };
    if !directory.is_dir() {
        return Err(LaunchError::NoDirectory(launch.directory.clone()));
    }

    let mut command: Command;
    if launch.carrier == Carrier::Image {
        command = Command::new("/proc/self/exe");
        command.arg0("paceline").arg(restorer::COMMAND);
    } else {
        let libraries = scratch.join("lib");
        command = match &mut mirror {
            Some(mirror) => shipped_program(mirror, launch, &libraries)?,
            None => Command::new(&launch.program),
        };
        command.arg0(launch.arguments.first().unwrap_or(&launch.program));
        command
            .args(launch.arguments.iter().skip(1))
            .env_clear()
            .envs(launch.environment.iter().cloned());
        command.envs(variables.iter().filter_map(|(name, value)| Some((name, value.as_ref()?))));
        if mirror.is_some() {
            // The dynamic linker opens files past our hooks, so it is pointed at the replicas.
            let others = variable(launch, PRELOAD).unwrap_or_default();
            let names = std::env::split_paths(&others)
                .filter_map(|path| Some(path.file_name()?.to_owned()));
            let names = names.collect::<Vec<OsString>>().join(OsStr::new(":"));
            command
                .env(LIBRARY_PATH, libraries)
                .env(PRELOAD, settings::preload(config.shim.clone(), Some(names)));
            variables.push((LIBRARY_PATH.into(), variable(launch, LIBRARY_PATH)));
        }
    }
    command.current_dir(directory);
    Ok((command, variables))
}

/// Fetches what the guest is known to need, and gives its working directory.
fn ship(mirror: &mut Mirror, launch: &Launch) -> Result<PathBuf, LaunchError> {
    let shipped = launch.shipped.iter().map(|path| (path, true));
    let open = launch.inspection.open.iter().map(|path| (path, false));
    for (path, is_shipped) in shipped.chain(open) {
        if let Err(cause) = mirror.prefetch(path.as_ref(), is_shipped)
            && cause.kind() != std::io::ErrorKind::NotFound
        {
            return Err(LaunchError::Fetch { path: path.clone(), cause });
        }
    }
    Ok(mirror.prefetch(launch.directory.as_ref(), false)?)
}

/// The command for a program that is fetched with every library that it has at home, the C library
/// too, so that it computes the same.
fn shipped_program(
    mirror: &mut Mirror,
    launch: &Launch,
    libraries: &Path,
) -> Result<Command, LaunchError> {
    let mut fetch = |path: &OsString| {
        mirror
            .prefetch(path.as_ref(), true)
            .map_err(|cause| LaunchError::Fetch { path: path.clone(), cause })
    };
    std::fs::create_dir(libraries)?;
    for library in &launch.libraries {
        let link = libraries.join(Path::new(library).file_name().unwrap_or_default());
        if !link.is_symlink() {
            std::os::unix::fs::symlink(fetch(library)?, link)?;
        }
    }
    let program = fetch(&launch.program)?;
    let Some(name) = &launch.loader else { return Ok(Command::new(program)) };
    let loader = fetch(name)?;
    let code = std::fs::read(&loader)?;
    if std::fs::read(name).is_ok_and(|ours| ours == code) {
        return Ok(Command::new(program));
    }
    // A C library works only with its own dynamic linker.
    let mut command = Command::new(loader);
    if let Some(name) =
        launch.arguments.first().filter(|_| code.windows(7).any(|it| it == b"--argv0"))
    {
        command.arg("--argv0").arg(name);
    }
    command.arg(program);
    Ok(command)
}
