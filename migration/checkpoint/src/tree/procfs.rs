//! Reads the files of one process or thread in `/proc`. No name in them need be UTF-8.

use std::ffi::OsString;
use std::io;
use std::os::fd::AsRawFd;
use std::os::unix::ffi::{OsStrExt, OsStringExt};

/// What the kernel adds to the name of a file that has been removed.
const REMOVED: &[u8] = b" (deleted)";

pub fn read(id: i32, file: &str) -> io::Result<Vec<u8>> {
    std::fs::read(format!("/proc/{id}/{file}"))
}

pub fn link(id: i32, file: &str) -> io::Result<OsString> {
    Ok(std::fs::read_link(format!("/proc/{id}/{file}"))?.into())
}

/// Opening it gives another open file for the same thing, also in a child that has inherited the
/// descriptor.
pub fn path_of(file: &impl AsRawFd) -> OsString {
    format!("/proc/self/fd/{}", file.as_raw_fd()).into()
}

pub fn is_removed(name: &OsString) -> bool {
    name.as_bytes().ends_with(REMOVED)
}

/// The numbered entries of a folder, in order.
pub fn numbers(folder: &str) -> io::Result<Vec<i32>> {
    let mut numbers = Vec::new();
    for entry in std::fs::read_dir(folder)? {
        numbers.extend(entry?.file_name().to_str().and_then(|name| name.parse::<i32>().ok()));
    }
    numbers.sort_unstable();
    Ok(numbers)
}

pub fn malformed(what: &str) -> io::Error {
    io::Error::new(io::ErrorKind::InvalidData, format!("/proc does not give {what}"))
}

/// A file of `key: value` lines, such as `status`.
pub struct Fields(String);

impl Fields {
    pub fn read(id: i32, file: &str) -> io::Result<Self> {
        Ok(Self(String::from_utf8_lossy(&read(id, file)?).into_owned()))
    }

    pub fn all<'a>(&'a self, key: &str) -> impl Iterator<Item = &'a str> {
        self.0
            .lines()
            .filter_map(move |line| Some(line.strip_prefix(key)?.strip_prefix(':')?.trim()))
    }

    pub fn get(&self, key: &str) -> Option<&str> {
        self.all(key).next()
    }

    pub fn number(&self, key: &str, radix: u32) -> io::Result<u64> {
        self.get(key)
            .and_then(|it| u64::from_str_radix(it, radix).ok())
            .ok_or_else(|| malformed(key))
    }
}

/// `stat`, whose fields are numbered from 1 as in proc(5).
pub struct Stat(Vec<String>);

impl Stat {
    pub fn read(id: i32) -> io::Result<Self> {
        let text = read(id, "stat")?;
        // The second field is a name in brackets, which may hold anything.
        let rest = text.rsplit(|byte| *byte == b')').next().unwrap_or_default();
        Ok(Self(String::from_utf8_lossy(rest).split_whitespace().map(str::to_owned).collect()))
    }

    pub fn has_ended(&self) -> bool {
        matches!(self.0.first().map(String::as_str), Some("Z" | "X"))
    }

    pub fn field<T: std::str::FromStr>(&self, number: usize) -> io::Result<T> {
        self.0
            .get(number - 3)
            .and_then(|it| it.parse().ok())
            .ok_or_else(|| malformed("a whole stat"))
    }
}

/// Tells one file from all others on this host.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
pub struct Inode {
    pub device: u64,
    pub number: u64,
}

/// An entry of `maps` or `smaps`.
#[derive(Debug, PartialEq)]
pub struct Area {
    pub start: u64,
    pub end: u64,
    pub protection: i32,
    pub shared: bool,
    pub offset: u64,
    pub inode: Inode,
    pub name: OsString,
    /// The rest is only in `smaps`.
    pub flags: Vec<String>,
    /// Whether it has pages of its own, in memory or swapped out.
    pub has_private_pages: bool,
    pub has_protection_key: bool,
}

/// Without `[vsyscall]`, which is no part of the process.
pub fn areas(pid: i32, file: &str) -> io::Result<Vec<Area>> {
    let mut areas = parse_areas(&read(pid, file)?).ok_or_else(|| malformed("its mappings"))?;
    areas.retain(|area| area.name != "[vsyscall]");
    Ok(areas)
}

fn parse_areas(text: &[u8]) -> Option<Vec<Area>> {
    let mut areas: Vec<Area> = Vec::new();
    for line in text.split(|byte| *byte == b'\n').filter(|line| !line.is_empty()) {
        // Only a heading begins with a digit or a small letter.
        if !line[0].is_ascii_uppercase() {
            areas.push(parse_heading(line)?);
            continue;
        }
        let area = areas.last_mut()?;
        let (key, value) = std::str::from_utf8(line).ok()?.split_once(':')?;
        let is_zero = value.split_whitespace().next() == Some("0");
        match key {
            "Anonymous" | "Swap" => area.has_private_pages |= !is_zero,
            "ProtectionKey" => area.has_protection_key = !is_zero,
            "VmFlags" => area.flags = value.split_whitespace().map(str::to_owned).collect(),
            _ => {}
        }
    }
    Some(areas)
}

fn parse_heading(line: &[u8]) -> Option<Area> {
    let mut fields = line.splitn(6, |byte| *byte == b' ');
    let mut word = || std::str::from_utf8(fields.next()?).ok();
    let hex = |digits: &str| u64::from_str_radix(digits, 16).ok();
    let (start, end) = word()?.split_once('-')?;
    let access = word()?;
    let offset = hex(word()?)?;
    let (major, minor) = word()?.split_once(':')?;
    let device = libc::makedev(hex(major)?.try_into().ok()?, hex(minor)?.try_into().ok()?);
    let inode = Inode { device, number: word()?.parse().ok()? };
    let rights = [('r', libc::PROT_READ), ('w', libc::PROT_WRITE), ('x', libc::PROT_EXEC)];
    Some(Area {
        start: hex(start)?,
        end: hex(end)?,
        protection: rights.iter().filter(|(it, _)| access.contains(*it)).map(|(_, bit)| bit).sum(),
        shared: access.ends_with('s'),
        offset,
        inode,
        name: OsString::from_vec(fields.next().unwrap_or_default().trim_ascii_start().to_vec()),
        flags: Vec::new(),
        has_private_pages: false,
        has_protection_key: false,
    })
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    const SAMPLE: &[u8] = b"a000-c000 rw-s 00001000 00:01 77     /my \xff file (deleted)\n\
        Anonymous:  0 kB\nSwap:  4 kB\nVmFlags: rd wr sh \nc000-d000 ---p 00000000 00:00 0 \n";

    #[test]
    fn a_name_may_have_spaces_and_any_bytes() {
        let areas = parse_areas(SAMPLE).unwrap();
        assert_eq!(areas[0].name.as_bytes(), b"/my \xff file (deleted)");
        assert!(is_removed(&areas[0].name) && areas[0].shared && areas[0].has_private_pages);
        assert_eq!((areas[0].offset, areas[0].inode.number), (0x1000, 77));
        assert_eq!(areas[0].flags, ["rd", "wr", "sh"]);
        assert_eq!((areas[1].protection, areas[1].name.len()), (0, 0));
    }

    proptest! {
        #[test]
        fn a_changed_listing_gives_no_more_areas_than_lines(at in 0..SAMPLE.len(), byte: u8) {
            let mut text = SAMPLE.to_vec();
            text[at] = byte;
            let lines = text.split(|byte| *byte == b'\n').count();
            prop_assert!(parse_areas(&text).is_none_or(|areas| areas.len() <= lines));
        }
    }
}
