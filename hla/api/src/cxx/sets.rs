//! Reading and filling the RTI's sets of handles and of values.
//!
//! Each `Object` here must be a set of the kind that its function names.

use super::frame::Word;
use super::object::Object;
use super::unwind::catch;
use crate::{Abi, Bytes, Delivery, Pair};

// All four set classes have these.
pub(super) const SIZE: usize = 2;
pub(super) const HANDLE: usize = 3;
// The sets of handles.
const ADD_HANDLE: usize = 4;
// The sets of values. Parameter sets take no index for the three facts of delivery, and ignore it.
pub(super) const VALUE_LENGTH: usize = 4;
pub(super) const VALUE: usize = 5;
pub(super) const VALUE_POINTER: usize = 6;
pub(super) const TRANSPORT: usize = 7;
pub(super) const ORDER: usize = 8;
pub(super) const REGION: usize = 9;
const ADD_VALUE: usize = 10;
pub(super) const START: usize = 14;
pub(super) const VALID: usize = 15;
pub(super) const NEXT: usize = 16;

pub(super) unsafe fn handles(set: Object, abi: Abi) -> Vec<u64> {
    // SAFETY: the caller's promise; each index is below the size.
    unsafe {
        let size: u64 = abi.ulong(set.ask(SIZE, [0; 3]));
        (0..size).map(|index| abi.ulong(set.ask(HANDLE, [index, 0, 0]))).collect()
    }
}

pub(super) unsafe fn add_handles(set: Object, handles: &[u64]) {
    for handle in handles {
        // SAFETY: the caller's promise.
        unsafe { set.ask(ADD_HANDLE, [*handle, 0, 0]) };
    }
}

/// The values in a set, without how they arrived.
pub(super) unsafe fn pairs(set: Object, abi: Abi) -> Vec<Pair> {
    let pair = |(index, handle): (Word, u64)| -> Pair {
        let mut length: Word = 0;
        // SAFETY: the caller's promise; the set owns `length` bytes at the pointer.
        let bytes: &[u8] = unsafe {
            let start: Word = set.ask(VALUE_POINTER, [index, &raw mut length as Word, 0]);
            match length {
                0 => &[],
                _ => std::slice::from_raw_parts(start as *const u8, length as usize),
            }
        };
        Pair { handle, bytes: Bytes::from(bytes), delivery: Delivery::default() }
    };
    // SAFETY: the caller's promise.
    (0..).zip(unsafe { handles(set, abi) }).map(pair).collect()
}

/// How one value of a delivered set arrived. An RTI may throw instead of saying.
///
/// Its region is never asked for: CERTI answers with an exception that its own specification
/// forbids, which ends the process.
pub(super) unsafe fn delivery(set: Object, index: Word, abi: Abi) -> Delivery {
    // SAFETY: the caller's promise.
    let ask = |slot: usize| catch(|| abi.ulong(unsafe { set.ask(slot, [index, 0, 0]) })).ok();
    Delivery { transport: ask(TRANSPORT), order: ask(ORDER) }
}

pub(super) unsafe fn add_pairs(set: Object, pairs: &[Pair]) {
    for Pair { handle, bytes, .. } in pairs {
        // SAFETY: the caller's promise; the set copies the bytes.
        unsafe { set.ask(ADD_VALUE, [*handle, bytes.as_ptr() as Word, bytes.len() as Word]) };
    }
}
