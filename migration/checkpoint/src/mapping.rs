//! The mappings of a process's memory.

use std::ops::Range;
use std::path::Path;

use serde::{Deserialize, Serialize};

/// The size of a page.
pub const PAGE: u64 = 4096;

/// One line of `/proc/PID/maps`.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Mapping {
    /// Its addresses.
    pub range: Range<u64>,
    /// As `mmap` takes it.
    pub protection: i32,
    /// Whether other processes see what is written to it.
    pub shared: bool,
    /// Where in its file it begins.
    pub offset: u64,
    /// A path, a name in brackets, or nothing.
    pub name: String,
}

impl Mapping {
    /// Those of a process, which may be `self`, without the fixed `[vsyscall]` page.
    pub fn all(process: impl std::fmt::Display) -> std::io::Result<Vec<Self>> {
        let parse = |line: &str| {
            let fields: Vec<&str> = line.splitn(6, ' ').collect();
            let (start, end) = fields.first()?.split_once('-')?;
            let range: Range<u64> =
                u64::from_str_radix(start, 16).ok()?..u64::from_str_radix(end, 16).ok()?;
            let rights = [('r', libc::PROT_READ), ('w', libc::PROT_WRITE), ('x', libc::PROT_EXEC)]
                .into_iter();
            let access: &str = fields.get(1)?;
            let protection: i32 =
                rights.filter(|(letter, _)| access.contains(*letter)).map(|(_, right)| right).sum();
            Some(Self {
                range,
                protection,
                shared: access.ends_with('s'),
                offset: u64::from_str_radix(fields.get(2)?, 16).ok()?,
                name: fields.get(5).unwrap_or(&"").trim().to_owned(),
            })
        };
        let text: Vec<u8> = std::fs::read(format!("/proc/{process}/maps"))?;
        Ok(String::from_utf8_lossy(&text)
            .lines()
            .filter_map(parse)
            .filter(|mapping| mapping.name != "[vsyscall]")
            .collect())
    }

    /// In bytes.
    pub fn size(&self) -> u64 {
        self.range.end - self.range.start
    }

    /// Whether it may be written to.
    pub fn is_writable(&self) -> bool {
        self.protection & libc::PROT_WRITE != 0
    }

    /// Whether it is the vDSO or its data, which each kernel supplies for itself.
    pub fn is_kernels(&self) -> bool {
        self.name == "[vdso]" || self.name.starts_with("[vvar")
    }

    /// The file that it maps, unless that has been removed or is a device.
    pub fn file(&self) -> Option<&Path> {
        let plain: bool = !self.name.ends_with(" (deleted)") && !self.name.starts_with("/dev/");
        (plain && self.name.starts_with('/')).then(|| Path::new(&self.name))
    }

    /// Whether a page of it that was never touched is zero.
    pub fn is_anonymous(&self) -> bool {
        !self.name.starts_with('/') && !self.shared
    }

    /// Whether its bytes travel.
    pub fn has_content(&self) -> bool {
        self.protection & libc::PROT_READ != 0 && !self.is_kernels()
    }
}
