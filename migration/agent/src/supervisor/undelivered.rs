//! Files that a guest has written and its home has not got. They stay on the guest's host until the
//! user removes them, with a note that names each.

use std::path::{Path, PathBuf};

use paceline_link::files::at_home;
use paceline_text::plain;

use super::cache::{Cache, Scratch};
use super::mirror::DeliveryError;

/// What the user should do about them.
pub const REMEDY: &str = "copy what you need, and remove that folder";

const NOTE: &str = "FILES.txt";

const EXPLANATION: &str = "\
A federate wrote these files as a guest on this host, and not all of that reached its home.
Each line has the path at home, the copy here, and the reason. In the copy of a file that was
only appended to, zeros stand for what the file held before.

";

/// The most files that a message names.
const MOST_NAMED: usize = 5;

/// Keeps the guest's folder if that holds any of them, and gives the message for its home.
pub(super) fn preserve(
    scratch: &mut Scratch,
    DeliveryError { files, was_full }: &DeliveryError,
) -> String {
    let full = "the disk of its guest's host was full, so its files may lack what it wrote then";
    if files.is_empty() {
        return full.to_owned();
    }
    let before = scratch.folder.path().to_owned();
    let folder = scratch.preserve();
    let shown = |path: PathBuf| plain(&path.to_string_lossy());
    let mut note = EXPLANATION.to_owned();
    let mut names = Vec::new();
    for file in files {
        let name = shown(at_home(&file.place));
        let copy = shown(folder.join(file.place.strip_prefix(&before).unwrap_or(&file.place)));
        note += &format!("{name}\t{copy}\t{}\n", file.reason);
        names.push(format!("{name} ({})", file.reason));
    }
    let _ = std::fs::write(folder.join(NOTE), note);
    let also = if *was_full { format!("; and {full}") } else { String::new() };
    format!(
        "not all its files could be written here: {}; its guest's host keeps them in {}{also}",
        abbreviate(names),
        shown(folder)
    )
}

fn abbreviate(mut names: Vec<String>) -> String {
    let more = names.split_off(MOST_NAMED.min(names.len())).len();
    names.join(", ") + &if more > 0 { format!(" and {more} more") } else { String::new() }
}

/// A sentence on each such folder in a cache.
pub fn list(cache: &Path) -> Vec<String> {
    let describe = |folder: PathBuf| {
        let note = std::fs::read_to_string(folder.join(NOTE)).unwrap_or_default();
        let names = note.lines().filter_map(|line| Some(line.split_once('\t')?.0.to_owned()));
        let names = Some(abbreviate(names.collect())).filter(|names| !names.is_empty());
        format!(
            "a guest could not send {} to its home; its copies are in {}",
            names.as_deref().unwrap_or("some files"),
            plain(&folder.to_string_lossy())
        )
    };
    Cache::open(cache).iter().flat_map(Cache::preserved).map(describe).collect()
}
