//! The two ABIs that share the soname `libRTI-NG.so`.

use crate::Retraction;

/// How wide an RTI's `ULong` is, and with it every handle.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Abi {
    /// `unsigned long`, as in CERTI.
    Wide,
    /// `unsigned int`, as in OpenRTI.
    Narrow,
}

impl Abi {
    /// Both of them.
    pub const ALL: [Self; 2] = [Self::Wide, Self::Narrow];

    /// `wide` or `narrow`.
    pub const fn name(self) -> &'static str {
        match self {
            Self::Wide => "wide",
            Self::Narrow => "narrow",
        }
    }

    /// The `ULong` in a register, whose upper half is undefined in the narrow ABI.
    pub const fn ulong(self, word: u64) -> u64 {
        match self {
            Self::Wide => word,
            Self::Narrow => word as u32 as u64,
        }
    }

    /// The `Long` in a register, sign-extended.
    pub(crate) const fn long(self, word: u64) -> u64 {
        match self {
            Self::Wide => word,
            Self::Narrow => word as i32 as u64,
        }
    }

    /// The retraction handle in two words, of which the narrow ABI uses the first.
    pub(crate) const fn retraction(self, [first, second]: [u64; 2]) -> Retraction {
        match self {
            Self::Wide => Retraction { serial: first, sender: second },
            Self::Narrow => Retraction { serial: self.ulong(first), sender: first >> 32 },
        }
    }

    /// The inverse of [`Abi::retraction`].
    pub(crate) const fn retraction_words(self, handle: Retraction) -> [u64; 2] {
        match self {
            Self::Wide => [handle.serial, handle.sender],
            Self::Narrow => [self.ulong(handle.serial) | handle.sender << 32, 0],
        }
    }
}
