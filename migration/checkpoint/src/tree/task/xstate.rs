//! A thread's floating-point and vector registers.
//!
//! CPUs keep the same components at different offsets, so each is stored by itself.

use std::arch::x86_64::__cpuid_count;
use std::io;
use std::ops::Range;

use serde::{Deserialize, Serialize};

use crate::tree::trace::ptrace::Tracee;

/// The x87 and SSE registers, which every CPU keeps first.
const LEGACY: Range<usize> = 0..464;

/// The CPU's own mask of the bits in MXCSR.
const MXCSR_MASK: Range<usize> = 28..32;

/// A bit for each component that is not in its initial state.
const IN_USE: Range<usize> = 512..520;

/// The rights of protection keys. A process that uses one is refused, so any value will do.
const PROTECTION_KEYS: u32 = 9;

#[derive(Debug, Serialize, Deserialize)]
pub struct ExtendedRegisters {
    legacy: Vec<u8>,
    /// Those that are in use, by number.
    components: Vec<(u32, Vec<u8>)>,
}

fn place(component: u32) -> Range<usize> {
    let layout = __cpuid_count(0xd, component);
    layout.ebx as usize..layout.ebx as usize + layout.eax as usize
}

fn in_use(area: &[u8]) -> u64 {
    area.get(IN_USE).and_then(|bytes| bytes.try_into().ok()).map_or(0, u64::from_le_bytes)
}

impl ExtendedRegisters {
    pub fn capture(tracee: Tracee) -> io::Result<Self> {
        let area = tracee.xstate()?;
        let part = |range: Range<usize>| {
            area.get(range).map(<[u8]>::to_vec).ok_or(io::ErrorKind::InvalidData)
        };
        let used = (2..63).filter(|it| in_use(&area) >> it & 1 == 1 && *it != PROTECTION_KEYS);
        let components = used.map(|it| Ok((it, part(place(it))?))).collect::<io::Result<_>>()?;
        Ok(Self { legacy: part(LEGACY)?, components })
    }

    pub fn restore(&self, tracee: Tracee) -> io::Result<()> {
        let mut area = tracee.xstate()?;
        let mask = area[MXCSR_MASK].to_vec();
        let mut used = 0b11 | in_use(&area) & 1 << PROTECTION_KEYS;
        let mut fill = |range: Range<usize>, bytes: &[u8]| match area.get_mut(range) {
            Some(room) if room.len() == bytes.len() => {
                room.copy_from_slice(bytes);
                Ok(())
            }
            _ => Err(io::Error::other("this CPU lacks registers that it uses")),
        };
        fill(LEGACY, &self.legacy)?;
        fill(MXCSR_MASK, &mask)?;
        for (component, bytes) in &self.components {
            fill(place(*component), bytes)?;
            used |= 1 << (component % 64);
        }
        fill(IN_USE, &used.to_le_bytes())?;
        tracee.set_xstate(&area)
    }
}
