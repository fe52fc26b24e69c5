//! Paths at home, in a mirror and in a guest's scratch folder.

use std::ffi::OsStr;
use std::os::fd::AsRawFd;
use std::os::unix::fs::MetadataExt;
use std::path::{Component, Path, PathBuf};

/// In a guest's scratch folder: the mirror of its home's root.
pub const MIRROR: &str = "paceline-mirror";

/// In a guest's scratch folder: the socket at which its supervisor takes [`Request`](super::Request)s.
pub const REQUESTS: &str = "requests";

/// In a guest's scratch folder: absent if the supervisor would have nothing to do at a
/// [`Barrier`](super::Request::Barrier).
pub const IN_USE: &str = "in-use";

/// A path that leads to an open file, whatever has become of its name.
pub fn path_of(file: &impl AsRawFd) -> PathBuf {
    format!("/proc/self/fd/{}", file.as_raw_fd()).into()
}

/// Whether a normalised path means something else on each host.
pub fn is_the_kernels(path: &Path) -> bool {
    ["/dev", "/proc", "/sys"].iter().any(|special| path.starts_with(special))
        && !path.starts_with("/dev/shm")
}

/// Whether a path leads into any mirror.
pub fn is_mirrored(path: &Path) -> bool {
    path.components().any(|part| part.as_os_str() == MIRROR)
}

/// The path at home of a replica in any mirror. Other paths stay as they are.
pub fn at_home(path: &Path) -> PathBuf {
    let mut parts = path.components();
    match parts.any(|part| part.as_os_str() == OsStr::new(MIRROR)) {
        true => Path::new("/").join(parts.as_path()),
        false => path.to_owned(),
    }
}

/// Where a path lies when `root` stands for `/`. No path leads out of it.
pub fn under(root: &Path, path: &Path) -> PathBuf {
    let mut inside = PathBuf::new();
    for component in path.components() {
        match component {
            Component::Normal(name) => inside.push(name),
            Component::ParentDir => drop(inside.pop()),
            _ => {}
        }
    }
    root.components().chain(inside.components()).collect()
}

/// Equal for two processes to which every path means the same file.
pub fn view() -> Option<String> {
    let boot = std::fs::read_to_string("/proc/sys/kernel/random/boot_id").ok()?;
    let mounts = std::fs::read_link("/proc/self/ns/mnt").ok()?;
    let root = std::fs::metadata("/proc/self/root").ok()?;
    Some(format!("{} {} {}:{}", boot.trim(), mounts.display(), root.dev(), root.ino()))
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_path_goes_into_a_mirror_and_back_and_never_out_of_it() {
        let root = Path::new("/cache/guest").join(MIRROR);
        for (path, plain) in [("/run/./a/../log", "/run/log"), ("/../../etc", "/etc"), ("/", "/")] {
            let replica = under(&root, Path::new(path));
            assert!(replica.starts_with(&root));
            assert_eq!(at_home(&replica), Path::new(plain));
        }
    }
}
