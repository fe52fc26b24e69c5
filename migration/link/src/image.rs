//! Between a federate and the restorer that becomes its guest: a copy of the process's memory.

use std::ffi::c_void;
use std::hash::{DefaultHasher, Hasher};
use std::ops::Range;
use std::path::Path;

use serde::{Deserialize, Serialize};

use crate::files::Stamp;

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

/// What a running program has taken for granted about its host.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub struct Machine {
    /// CPUID's bits for instruction sets, by which the C library has chosen its functions.
    features: [u32; 5],
    /// The room that saving the registers takes, which the dynamic linker has set aside.
    register_area: u32,
    /// A digest of the vDSO, into which the C library holds pointers.
    vdso: u64,
}

impl Machine {
    /// This one.
    pub fn this() -> std::io::Result<Self> {
        use std::arch::x86_64::__cpuid_count as cpuid;
        /// Bits that name no instructions, such as "under a hypervisor", are left out.
        const MASKS: [u32; 5] = [0x7ed8_3203, 0xf1af_0139, 0x0040_5f42, 0x0080_0100, 0x0021_0961];
        let bits: [u32; 5] = [
            cpuid(1, 0).ecx,
            cpuid(7, 0).ebx,
            cpuid(7, 0).ecx,
            cpuid(7, 0).edx,
            cpuid(0x8000_0001, 0).ecx,
        ];
        let mut vdso = DefaultHasher::new();
        for mapping in Mapping::all("self")?.iter().filter(|mapping| mapping.is_kernels()) {
            vdso.write_u64(mapping.size());
            if mapping.name == "[vdso]" {
                // SAFETY: the vDSO is readable, and never changes.
                vdso.write(unsafe {
                    std::slice::from_raw_parts(
                        mapping.range.start as *const u8,
                        mapping.size() as usize,
                    )
                });
            }
        }
        Ok(Self {
            features: std::array::from_fn(|word| bits[word] & MASKS[word]),
            register_area: cpuid(0xd, 0).ebx,
            vdso: vdso.finish(),
        })
    }

    /// Whether a program from `source` can go on here.
    pub fn suits(&self, source: &Self) -> Result<(), &'static str> {
        if self.features.iter().zip(source.features).any(|(here, there)| there & !here != 0) {
            Err("the CPU there lacks instructions that the one here has")
        } else if self.register_area > source.register_area {
            Err("the CPU there has more registers than its libraries have made room for")
        } else if self.vdso != source.vdso {
            Err("the kernel there has another vDSO")
        } else {
            Ok(())
        }
    }
}

/// All of a stopped process but the content of its memory.
#[derive(Debug, Serialize, Deserialize)]
pub struct Layout {
    /// Where it ran.
    pub machine: Machine,
    /// In order of address.
    pub mappings: Vec<Mapping>,
    /// For each, the stamp of its file, if it has one.
    pub stamps: Vec<Option<Stamp>>,
    /// The memory that it has in use, in bytes.
    pub resident: u64,
    /// The first eleven fields of `struct prctl_mm_map`: where its code, heap and arguments lie.
    pub memory_layout: [u64; 11],
    /// The address of its thread's control block.
    pub thread: u64,
    /// A stack pointer at which a `ret` resumes it, with a pointer to a [`Handoff`] in `rax`.
    pub stack: u64,
}

/// To the restorer.
#[derive(Debug, Serialize, Deserialize)]
pub enum ToRestorer {
    /// The first message.
    Layout(Box<Layout>),
    /// This many bytes for this address follow. Those that are never sent are zero, or the file's.
    Bytes(u64, u64),
    /// That was all, and this is its CRC-32.
    End(u32),
}

/// The restorer's answer to `End`, and to `Layout`: for each mapping, whether it has the same file.
pub type FromRestorer = Result<Vec<bool>, String>;

/// The bytes after `key` in a file such as `/proc/meminfo`, which gives them in KiB.
pub fn memory_figure(file: &str, key: &str) -> Option<u64> {
    let text = String::from_utf8_lossy(&std::fs::read(file).ok()?).into_owned();
    Some(text.split_once(key)?.1.split_whitespace().next()?.parse::<u64>().ok()? << 10)
}

/// What the restorer leaves for the process that it has become.
#[derive(Clone, Copy)]
#[repr(C)]
pub struct Handoff {
    /// The start and the size of the restorer's last memory, in which this lies.
    pub remains: [u64; 2],
    /// The start and the size of a frame in there that holds the `Bootstrap`.
    pub bootstrap: [u64; 2],
}

/// The arguments of `rseq(2)` by which glibc has registered the calling thread, if it has.
pub fn rseq_registration() -> Option<[u64; 4]> {
    const SIGNATURE: u64 = 0x5305_3053;
    // SAFETY: these are glibc's constants, of these types.
    unsafe {
        let [offset, size]: [*mut c_void; 2] = [c"__rseq_offset", c"__rseq_size"]
            .map(|name| libc::dlsym(libc::RTLD_DEFAULT, name.as_ptr()));
        let offset: i64 = *offset.cast::<i64>().as_ref()?;
        let size: u32 = *size.cast::<u32>().as_ref()?;
        (size != 0).then(|| {
            [libc::pthread_self().wrapping_add_signed(offset), size.max(32).into(), 0, SIGNATURE]
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_destination_must_have_what_the_program_relies_on() {
        let here = Machine::this().unwrap();
        assert_eq!(here.suits(&here), Ok(()));
        let older = Machine { features: [0; 5], ..here.clone() };
        assert!(
            older.suits(&here).unwrap_err().contains("lacks instructions")
                && here.suits(&older).is_ok()
        );
        assert!(
            Machine { vdso: !here.vdso, ..here.clone() }.suits(&here).unwrap_err().contains("vDSO")
        );
    }
}
