//! The vDSO: code that each kernel maps into a process, and to which the C library holds pointers.
//!
//! If the new kernel's is the same, it is moved to the old address. If not, it stays elsewhere, and
//! the old address gets a copy of the old one in which each function jumps to its new namesake.

use std::io;
use std::ops::Range;
use std::os::unix::ffi::OsStrExt;

use object::read::elf::ElfFile64;
use object::{LittleEndian, Object, ObjectSymbol, SymbolKind};
use serde::{Deserialize, Serialize};

use crate::tree::procfs::{self, Area};
use crate::tree::trace::memory::Memory;
use crate::tree::trace::remote::Remote;

/// The bytes of a jump to any address.
const JUMP: usize = 12;

#[derive(Debug, Serialize, Deserialize)]
pub struct Vdso {
    /// Its mappings and those of its data, in order. Its code finds the data by their distance.
    parts: Vec<Range<u64>>,
    address: u64,
    code: Vec<u8>,
}

pub fn is_part(area: &Area) -> bool {
    area.name == "[vdso]" || area.name.as_bytes().starts_with(b"[vvar")
}

impl Vdso {
    pub fn capture(areas: &[Area], memory: &Memory) -> io::Result<Self> {
        let main = areas.iter().find(|area| area.name == "[vdso]");
        let main = main.ok_or_else(|| procfs::malformed("its vDSO"))?;
        let mut code = vec![0; (main.end - main.start) as usize];
        memory.read_into(main.start, &mut code)?;
        let parts =
            areas.iter().filter(|area| is_part(area)).map(|area| area.start..area.end).collect();
        Ok(Self { parts, address: main.start, code })
    }

    pub fn span(&self) -> Range<u64> {
        self.parts.first().map_or(0, |part| part.start)
            ..self.parts.last().map_or(0, |part| part.end)
    }

    /// Whether it can take the other's place.
    pub fn is_like(&self, other: &Self) -> bool {
        let shape = |vdso: &Self| -> Vec<[u64; 2]> {
            let offset = |address: u64| address.wrapping_sub(vdso.address);
            vdso.parts.iter().map(|part| [offset(part.start), offset(part.end)]).collect()
        };
        self.code == other.code && shape(self) == shape(other)
    }

    /// Moves a process's own vDSO to a free place. The instruction for its calls moves along.
    pub fn move_to(&mut self, start: u64, remote: &mut Remote) -> io::Result<()> {
        let distance = start.wrapping_sub(self.span().start);
        for part in &mut self.parts {
            let to = part.start.wrapping_add(distance);
            let length = part.end - part.start;
            let flags = (libc::MREMAP_MAYMOVE | libc::MREMAP_FIXED) as u64;
            remote.call(libc::SYS_mremap, &[part.start, length, length, flags, to])?;
            if part.contains(&remote.instruction) {
                remote.instruction = remote.instruction.wrapping_add(distance);
            }
            *part = to..to + length;
        }
        self.address = self.address.wrapping_add(distance);
        Ok(())
    }

    /// Maps this one's code at its address, with each function leading to that of `new`.
    pub fn redirect(&self, new: &Self, remote: &Remote) -> io::Result<()> {
        let code = self
            .redirected(new)
            .ok_or_else(|| io::Error::other("its vDSO cannot be redirected"))?;
        remote.map(self.address, code.len() as u64, libc::PROT_READ | libc::PROT_EXEC)?;
        remote.memory.write(self.address, code.as_slice())
    }

    fn redirected(&self, new: &Self) -> Option<Vec<u8>> {
        let old = self.functions()?;
        let targets = new.functions()?;
        let mut code = self.code.clone();
        for (name, offset) in &old {
            if old.iter().any(|(_, other)| other > offset && other - offset < JUMP) {
                return None;
            }
            let patch = match targets.iter().find(|(other, _)| other == name) {
                // mov rax, TARGET; jmp rax
                Some((_, at)) => [
                    [0x48, 0xb8].as_slice(),
                    &(new.address + *at as u64).to_le_bytes(),
                    &[0xff, 0xe0],
                ]
                .concat(),
                // mov rax, -ENOSYS; ret: the C library then makes the system call.
                None => [
                    [0x48, 0xb8].as_slice(),
                    &(-i64::from(libc::ENOSYS)).to_le_bytes(),
                    &[0xc3, 0xcc],
                ]
                .concat(),
            };
            code.get_mut(*offset..offset.checked_add(JUMP)?)?.copy_from_slice(&patch);
        }
        Some(code)
    }

    /// Each name, without the prefix that only some of its aliases have, and its offset.
    fn functions(&self) -> Option<Vec<(&[u8], usize)>> {
        let file = ElfFile64::<LittleEndian>::parse(self.code.as_slice()).ok()?;
        let functions = file.dynamic_symbols().filter(|symbol| symbol.kind() == SymbolKind::Text);
        functions
            .map(|symbol| {
                let name = symbol.name_bytes().ok()?;
                Some((name.strip_prefix(b"__vdso_").unwrap_or(name), symbol.address() as usize))
            })
            .collect()
    }
}
