//! A read-only set of values to give to a callback.
//!
//! A set from the RTI's factory cannot be told how its values arrived, so this is our own class.

use super::frame::{Frame, Returned, Word};
use super::object::{Class, Vtable};
use super::sets::{
    HANDLE, NEXT, ORDER, REGION, SIZE, START, TRANSPORT, VALID, VALUE, VALUE_LENGTH, VALUE_POINTER,
};
use super::unwind::throw;
use crate::{Abi, Exception, ExceptionKind, Kind, Pair, entry_point, vtable};

static VTABLE: Vtable<17> = vtable!(method: 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16);

/// Both an `AttributeHandleValuePairSet` and a `ParameterHandleValuePairSet`.
#[repr(C)]
pub(super) struct View<'a> {
    class: Class,
    abi: Abi,
    kind: Kind,
    pairs: &'a [Pair],
}

entry_point! {
    fn method<const SLOT: usize>(frame) {
        // SAFETY: only views point to this vtable, and C++ passes what the slot declares.
        let answer: Result<Word, Exception> = unsafe { (*(frame.this() as *const View)).answer(SLOT, frame) };
        Returned(answer.unwrap_or_else(|exception| throw(exception)), 0)
    }
}

impl<'a> View<'a> {
    pub(super) fn new(abi: Abi, kind: Kind, pairs: &'a [Pair]) -> Self {
        Self { class: VTABLE.pointer(), abi, kind, pairs }
    }

    unsafe fn answer(&self, slot: usize, frame: &Frame) -> Result<Word, Exception> {
        let index: Word = match (slot, self.kind) {
            (TRANSPORT | ORDER, Kind::ParameterValues) => 0,
            _ => self.abi.ulong(frame.words[1]),
        };
        let size = self.pairs.len() as Word;
        let pair = || {
            self.pairs.get(index as usize).ok_or_else(|| match slot {
                TRANSPORT | ORDER => not_said(),
                _ => ExceptionKind::ArrayIndexOutOfBounds.because("the set has no such index"),
            })
        };
        Ok(match slot {
            SIZE => size,
            HANDLE => pair()?.handle,
            VALUE_LENGTH => pair()?.bytes.len() as Word,
            VALUE => {
                let bytes: &[u8] = &pair()?.bytes;
                // SAFETY: `getValue` is given room for the value, and a `ULong&`.
                unsafe {
                    std::ptr::copy(bytes.as_ptr(), frame.words[2] as *mut u8, bytes.len());
                    self.store(frame.words[3], bytes.len())
                };
                0
            }
            VALUE_POINTER => {
                let bytes: &[u8] = &pair()?.bytes;
                // SAFETY: `getValuePointer` is given a `ULong&`.
                unsafe { self.store(frame.words[2], bytes.len()) };
                bytes.as_ptr() as Word
            }
            TRANSPORT => pair()?.delivery.transport.ok_or_else(not_said)?,
            ORDER => pair()?.delivery.order.ok_or_else(not_said)?,
            REGION | START => 0,
            VALID => Word::from(index < size),
            NEXT => index + 1,
            _ => return Err(ExceptionKind::RTIinternalError.because("a delivered set is constant")),
        })
    }

    unsafe fn store(&self, address: Word, length: usize) {
        // SAFETY: the caller gives the address of a `ULong`.
        unsafe {
            match self.abi {
                Abi::Wide => *(address as *mut u64) = length as u64,
                Abi::Narrow => *(address as *mut u32) = length as u32,
            }
        }
    }
}

fn not_said() -> Exception {
    ExceptionKind::InvalidHandleValuePairSetContext.because("the RTI does not say how this arrived")
}
