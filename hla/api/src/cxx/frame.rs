//! The registers and stack words of one call, by the System V x86-64 convention.

use crate::{Abi, Kind, Retraction, Row};

/// An integer register or a stack slot.
pub type Word = u64;

/// The signature that covers every row: six integer registers, two stack words and two
/// floating-point registers. The caller owns the stack, so a callee ignores what it does not need.
pub type Function = unsafe extern "C-unwind" fn(
    Word,
    Word,
    Word,
    Word,
    Word,
    Word,
    Word,
    Word,
    f64,
    f64,
) -> Returned;

/// The two registers that a result comes back in.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct Returned(pub Word, pub Word);

/// The arguments of one call.
#[derive(Clone, Copy, Debug, Default)]
#[repr(C)]
pub struct Frame {
    /// `this`, five more registers, then two stack words.
    pub words: [Word; 8],
    /// The floating-point registers.
    pub reals: [f64; 2],
}

const REGISTERS: usize = 6;

impl Frame {
    /// A frame that begins with these words.
    #[inline]
    pub fn of<const N: usize>(words: [Word; N]) -> Self {
        let mut frame = Self::default();
        frame.words[..N].copy_from_slice(&words);
        frame
    }

    /// The object that the call is made on.
    #[inline]
    pub fn this(&self) -> Word {
        self.words[0]
    }

    /// Makes the call.
    ///
    /// # Safety
    /// The frame must hold valid arguments for `function`.
    #[inline]
    pub unsafe fn call(&self, function: Function) -> Returned {
        let ([a, b, c, d, e, f, g, h], [x, y]) = (self.words, self.reals);
        // SAFETY: the caller's promise.
        unsafe { function(a, b, c, d, e, f, g, h, x, y) }
    }

    /// The word that holds the row's first parameter of this kind.
    #[inline]
    pub fn find(&self, row: &Row, abi: Abi, kind: Kind) -> Option<Word> {
        Some(self.words[place(row, row.position(kind)?, abi)])
    }

    /// The row's retraction handle.
    #[inline]
    pub fn retraction(&self, row: &Row, abi: Abi) -> Option<Retraction> {
        let at: usize = place(row, row.position(Kind::Retraction)?, abi);
        Some(abi.retraction([self.words[at], self.words[at + 1]]))
    }
}

/// Where a parameter begins: an index into `reals` for `Seconds`, and otherwise into `words`.
#[inline]
pub(super) fn place(row: &Row, param: usize, abi: Abi) -> usize {
    let reals: usize = row.params[..param].iter().filter(|kind| **kind == Kind::Seconds).count();
    let word: usize = 1 + param - reals;
    match (row.params[param], abi) {
        (Kind::Seconds, _) => reals,
        // A structure is never split: if one register is left, all of it goes on the stack.
        (Kind::Retraction, Abi::Wide) if word + 2 > REGISTERS => REGISTERS,
        _ => word,
    }
}

/// Defines a function that C++ can call as any row, and whose body sees a [`Frame`].
#[macro_export]
macro_rules! entry_point {
    ($(#[$attribute:meta])* fn $name:ident $(<const $generic:ident: $type:ty>)? ($frame:ident) $body:block) => {
        $(#[$attribute])*
        unsafe extern "C-unwind" fn $name $(<const $generic: $type>)? (
            a: u64, b: u64, c: u64, d: u64, e: u64, f: u64, g: u64, h: u64, x: f64, y: f64,
        ) -> $crate::cxx::Returned {
            let $frame: &$crate::cxx::Frame =
                &$crate::cxx::Frame { words: [a, b, c, d, e, f, g, h], reals: [x, y] };
            $body
        }
    };
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::{Callback, Service};

    #[test]
    fn every_row_fits_the_one_signature() {
        let services = Service::ALL.iter().map(|service| service.row());
        for row in services.chain(Callback::ALL.iter().map(|callback| callback.row())) {
            for (param, kind) in row.params.iter().enumerate() {
                let limit = match kind {
                    Kind::Seconds => 2,
                    Kind::Retraction => {
                        assert_eq!(param + 1, row.params.len(), "{} must end with it", row.name);
                        REGISTERS + 1
                    }
                    _ => REGISTERS,
                };
                assert!(place(row, param, Abi::Wide) < limit, "{}", row.name);
            }
        }
    }
}
