//! What a running program relies on in its CPU and kernel.

use std::hash::{DefaultHasher, Hasher};

use serde::{Deserialize, Serialize};

use crate::error::Mismatch;
use crate::mapping::Mapping;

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

    /// Whether a program from `source` can go on here, with this kernel's vDSO in place of its own.
    pub fn suits(&self, source: &Self) -> Result<(), Mismatch> {
        self.has_cpu_for(source)?;
        if self.vdso == source.vdso { Ok(()) } else { Err(Mismatch::Vdso) }
    }

    /// Whether this CPU can run on what began on that of `source`.
    pub fn has_cpu_for(&self, source: &Self) -> Result<(), Mismatch> {
        if self.features.iter().zip(source.features).any(|(here, there)| there & !here != 0) {
            Err(Mismatch::Instructions)
        } else if self.register_area > source.register_area {
            Err(Mismatch::Registers)
        } else {
            Ok(())
        }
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
        assert!(older.suits(&here).unwrap_err().to_string().contains("lacks instructions"));
        assert!(here.suits(&older).is_ok());
        let other_kernel = Machine { vdso: !here.vdso, ..here.clone() };
        assert!(other_kernel.suits(&here).unwrap_err().to_string().contains("vDSO"));
    }
}
