//! The commands that a guest's repeated start-up runs, which share its overlay until it has taken over.

use std::path::PathBuf;

use paceline_checkpoint::proc::children;
use paceline_link::failure::{Failure, Kind};
use paceline_link::settings;

use crate::files::Overlay;
use crate::system::descriptors::open_files;

/// A command that is still running would go on writing to the overlay. The error names its file.
pub fn check_writers() -> Result<(), Failure> {
    let Some(scratch) = std::env::var_os(settings::START_UP) else { return Ok(()) };
    let root = Overlay::root(scratch.as_ref());
    let own: Vec<PathBuf> = open_files().into_iter().map(|(_, path)| path).collect();
    let mut processes = children("self");
    while let Some(process) = processes.pop() {
        processes.extend(children(process));
        for descriptor in entries(format!("/proc/{process}/fd")) {
            // The link's own permissions say how it was opened.
            let writes = descriptor.symlink_metadata().is_ok_and(|it| !it.permissions().readonly());
            let path = descriptor.read_link().ok().filter(|path| writes && !own.contains(path));
            if let Some(path) = path.as_ref().and_then(|path| path.strip_prefix(&root).ok()) {
                return Err(Kind::Federate.permanent(format!(
                    "a command that its start-up runs goes on writing /{}, which a second run would \
                     begin again; have the federate write that file itself",
                    path.display()
                )));
            }
        }
    }
    Ok(())
}

fn entries(folder: String) -> impl Iterator<Item = PathBuf> {
    std::fs::read_dir(folder).into_iter().flatten().flatten().map(|entry| entry.path())
}
