//! From registers to values.

use std::ffi::{CStr, c_char};

use super::Marshal;
use super::lower::Lowered;
use crate::cxx::frame::{Frame, Returned, Word, place};
use crate::cxx::object::{Object, Owned};
use crate::cxx::region::Region;
use crate::cxx::{sets, time};
use crate::{Abi, Callback, Kind, Pair, RegionId, Row, Value};

unsafe extern "C" {
    fn paceline_delete_text(text: *mut c_char);
}

impl Marshal<'_> {
    /// The arguments of a call.
    ///
    /// # Safety
    /// `frame` must hold a call of this row.
    pub unsafe fn arguments(&self, row: &Row, frame: &Frame) -> Vec<Value> {
        let argument = |(param, kind): (usize, &Kind)| -> Value {
            let at: usize = place(row, param, self.abi());
            let length = || self.abi().ulong(frame.words[row.params.len()]) as usize;
            // SAFETY: the caller's promise.
            unsafe {
                match kind {
                    Kind::Seconds => Value::Seconds(frame.reals[at]),
                    Kind::AttributeArray => {
                        Value::Handles(self.handle_array(frame.words[at], length()))
                    }
                    Kind::RegionArray => {
                        let regions = array::<Option<Region>>(frame.words[at], length()).iter();
                        Value::Regions(regions.map(|region| self.id(*region)).collect())
                    }
                    _ => self.value(*kind, [frame.words[at], frame.words[at + 1]]),
                }
            }
        };
        row.params.iter().enumerate().map(argument).collect()
    }

    /// The arguments of a callback, with how its values arrived.
    ///
    /// # Safety
    /// `frame` must hold a call of this callback.
    pub unsafe fn delivered(&self, callback: Callback, frame: &Frame) -> Vec<Value> {
        // SAFETY: the caller's promise.
        let mut arguments: Vec<Value> = unsafe { self.arguments(callback.row(), frame) };
        for (argument, set) in arguments.iter_mut().zip(&frame.words[1..]) {
            let Value::Pairs(pairs) = argument else { continue };
            for (index, Pair { delivery, .. }) in (0..).zip(pairs) {
                // SAFETY: this is the set that the pairs were read from.
                *delivery = unsafe { sets::delivery(Object::at(*set), index, self.abi()) };
            }
        }
        arguments
    }

    /// The result of a call that has returned. What it allocated still belongs to its caller.
    ///
    /// # Safety
    /// `frame` must hold a call of this row, and `returned` what it returned.
    pub unsafe fn result(&self, row: &Row, frame: &Frame, returned: Returned) -> Value {
        // SAFETY: the caller's promise.
        unsafe {
            match frame.find(row, self.abi(), Kind::TimeOut) {
                Some(time) => self.value(Kind::Time, [time, 0]),
                None => self.value(row.result, [returned.0, returned.1]),
            }
        }
    }

    /// [`Marshal::result`] for a call that we made ourselves, freeing what it allocated.
    ///
    /// # Safety
    /// `returned` must be what this call returned, and is void afterwards.
    pub unsafe fn take_result(&self, call: &Lowered, returned: Returned) -> Value {
        // SAFETY: the caller's promise; these two kinds belong to the caller.
        unsafe {
            let value: Value = self.result(call.row, call.frame(), returned);
            match call.row.result {
                Kind::NewText => paceline_delete_text(returned.0 as *mut c_char),
                Kind::NewAttributes => drop(Owned::take(returned.0)),
                _ => {}
            }
            value
        }
    }

    unsafe fn value(&self, kind: Kind, words: [Word; 2]) -> Value {
        let word: Word = words[0];
        // SAFETY: the caller gives a word of this kind, and null has been ruled out before its use.
        unsafe {
            match kind {
                Kind::Handle => Value::Number(self.abi().ulong(word)),
                Kind::Space => Value::Number(self.abi().long(word)),
                Kind::Bool | Kind::Resign => Value::Number((word as u32).into()),
                Kind::Retraction => Value::Retraction(self.abi().retraction(words)),
                _ if word == 0 => Value::Nothing,
                Kind::Text | Kind::NewText => {
                    Value::text(CStr::from_ptr(word as *const c_char).to_bytes())
                }
                Kind::Time => Value::Time(time::encode(Object::at(word))),
                Kind::Attributes | Kind::NewAttributes | Kind::Federates => {
                    Value::Handles(sets::handles(Object::at(word), self.abi()))
                }
                Kind::AttributeValues | Kind::ParameterValues => {
                    Value::Pairs(sets::pairs(Object::at(word), self.abi()))
                }
                Kind::Region | Kind::ConstRegion | Kind::RegionPointer => {
                    self.id(Region::at(word)).map_or(Value::Nothing, Value::Region)
                }
                Kind::Void | Kind::TimeOut | Kind::Ambassador => Value::Nothing,
                Kind::Seconds | Kind::AttributeArray | Kind::RegionArray => {
                    unreachable!("{kind:?} is only ever a parameter")
                }
            }
        }
    }

    fn id(&self, region: Option<Region>) -> Option<RegionId> {
        self.regions.id(region?)
    }

    unsafe fn handle_array(&self, start: Word, length: usize) -> Vec<u64> {
        // SAFETY: the caller gives an array of `ULong`.
        unsafe {
            match self.abi() {
                Abi::Wide => array::<u64>(start, length).to_vec(),
                Abi::Narrow => {
                    array::<u32>(start, length).iter().map(|it| u64::from(*it)).collect()
                }
            }
        }
    }
}

unsafe fn array<'a, T>(start: Word, length: usize) -> &'a [T] {
    match start {
        0 => &[],
        // SAFETY: the caller gives an array of this length.
        _ => unsafe { std::slice::from_raw_parts(start as *const T, length) },
    }
}
