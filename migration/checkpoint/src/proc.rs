//! Small readers of `/proc`. They take what they can get, since a process may end at any moment,
//! and none needs a name or a path to be UTF-8.

use std::fmt::Display;
use std::os::fd::RawFd;

/// The bytes after `key` in a file such as `/proc/meminfo`, which gives them in KiB.
pub fn memory_figure(file: &str, key: &str) -> Option<u64> {
    let text = String::from_utf8_lossy(&std::fs::read(file).ok()?).into_owned();
    Some(text.split_once(key)?.1.split_whitespace().next()?.parse::<u64>().ok()? << 10)
}

/// The ids of the threads of a process, which may be `self`.
pub fn threads(process: impl Display) -> Vec<i32> {
    numbers_in(&format!("/proc/{process}/task"))
}

/// The ids of the children of a process, which may be `self`.
pub fn children(process: impl Display) -> Vec<i32> {
    let mut children = Vec::new();
    for thread in threads(&process) {
        let list = std::fs::read_to_string(format!("/proc/{process}/task/{thread}/children"));
        let list = list.unwrap_or_default();
        children.extend(list.split_whitespace().filter_map(|id| id.parse::<i32>().ok()));
    }
    children
}

/// The descriptors of this process. The one that listed them is among them, and closed by now.
pub fn descriptors() -> Vec<RawFd> {
    numbers_in("/proc/self/fd")
}

fn numbers_in(folder: &str) -> Vec<i32> {
    let entries = std::fs::read_dir(folder).into_iter().flatten().flatten();
    entries.filter_map(|entry| entry.file_name().to_str()?.parse().ok()).collect()
}

#[cfg(test)]
mod tests {
    use std::process::{Command, Stdio};

    use super::*;

    #[test]
    fn a_child_is_listed_until_it_has_been_waited_for() {
        let mut child = Command::new("cat").stdin(Stdio::piped()).spawn().unwrap();
        let id = child.id() as i32;
        let before = children("self");
        child.wait().unwrap();
        assert!(before.contains(&id));
        assert!(!children(std::process::id()).contains(&id));
    }
}
