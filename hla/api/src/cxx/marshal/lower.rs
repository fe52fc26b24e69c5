//! From values to registers.

use std::ffi::{CString, c_char};

use super::Marshal;
use crate::cxx::frame::place;
use crate::cxx::unwind::c_string;
use crate::cxx::view::View;
use crate::cxx::{Frame, Function, Object, Returned, Word, sets, throw, time};
use crate::{Abi, Callback, ExceptionKind, Kind, Pair, RegionId, Row, Value};

unsafe extern "C-unwind" {
    fn paceline_new_text(size: usize) -> *mut c_char;
}

/// A call that is ready to be made, once its `this` and any `Ambassador` are filled in.
pub struct Lowered<'a> {
    /// Its arguments, valid while this lives.
    pub frame: Frame,
    held: Vec<Held<'a>>,
}

/// Something on the heap that a register points to.
enum Held<'a> {
    Text(CString),
    Made(Made),
    View(Box<View<'a>>),
    Wide(Vec<u64>),
    Narrow(Vec<u32>),
}

impl Held<'_> {
    fn address(&self) -> Word {
        match self {
            Self::Text(text) => text.as_ptr() as Word,
            Self::Made(made) => made.0.address(),
            Self::View(view) => &raw const **view as Word,
            Self::Wide(words) => words.as_ptr() as Word,
            Self::Narrow(words) => words.as_ptr() as Word,
        }
    }
}

/// An object from one of the RTI's factories.
struct Made(Object);

impl Made {
    fn by(factory: Function, argument: Word) -> Self {
        // SAFETY: each factory takes one word, and returns an object or throws.
        Self(unsafe { Object::at(Frame::of([argument]).call(factory).0) })
    }
}

impl Drop for Made {
    fn drop(&mut self) {
        // SAFETY: the factory gave it to us, and all its classes have a virtual destructor.
        unsafe { self.0.delete() }
    }
}

impl Marshal<'_> {
    /// A call to the RTI with these arguments.
    pub fn lower<'a>(&self, row: &Row, arguments: &'a [Value]) -> Lowered<'a> {
        self.lower_with(row, arguments, |kind, pairs| {
            let factory: Function = match kind {
                Kind::AttributeValues => self.factories.attribute_values,
                _ => self.factories.parameter_values,
            };
            let set = Made::by(factory, pairs.len() as Word);
            // SAFETY: it is a set of values.
            unsafe { sets::add_pairs(set.0, pairs) };
            Held::Made(set)
        })
    }

    /// A call to a federate with these arguments.
    pub fn lower_callback<'a>(&self, callback: Callback, arguments: &'a [Value]) -> Lowered<'a> {
        self.lower_with(callback.row(), arguments, |kind, pairs| {
            Held::View(Box::new(View::new(self.abi, kind, pairs)))
        })
    }

    /// Hands `result` to the C++ caller of this row.
    ///
    /// # Safety
    /// `frame` must hold a call of this row.
    pub unsafe fn give(&self, row: &Row, frame: &Frame, result: &Value) -> Returned {
        let word: Word = match (row.result, result) {
            (Kind::Void, Value::Time(bytes)) => {
                let Some(target) = frame.find(row, self.abi, Kind::TimeOut) else { unsuited(row) };
                // SAFETY: the caller's promise; both are times.
                unsafe { time::assign(Object::at(target), self.time(bytes).0) };
                0
            }
            (Kind::Retraction, Value::Retraction(handle)) => {
                let [first, second] = self.abi.retraction_words(*handle);
                return Returned(first, second);
            }
            (Kind::NewText, Value::Text(text)) => {
                let text: CString = c_string(text);
                // SAFETY: the new array has room for the text and its terminator.
                unsafe {
                    libc::strcpy(paceline_new_text(text.count_bytes() + 1), text.as_ptr()) as Word
                }
            }
            (Kind::NewAttributes, Value::Handles(handles)) => {
                let set: Made = handle_set(self.factories.attributes, handles);
                std::mem::ManuallyDrop::new(set).0.address()
            }
            (Kind::Void | Kind::NewText | Kind::NewAttributes, Value::Nothing) => 0,
            (kind, value) => self.plain(kind, value).unwrap_or_else(|| unsuited(row)),
        };
        Returned(word, 0)
    }

    fn lower_with<'a>(
        &self,
        row: &Row,
        arguments: &'a [Value],
        value_set: impl Fn(Kind, &'a [Pair]) -> Held<'a>,
    ) -> Lowered<'a> {
        if arguments.len() != row.params.len() {
            unsuited(row);
        }
        let whole = |length: usize| arguments.last() == Some(&Value::Number(length as u64));
        let mut call: Lowered<'a> = Lowered { frame: Frame::default(), held: Vec::new() };
        for (param, (kind, value)) in row.params.iter().zip(arguments).enumerate() {
            let at: usize = place(row, param, self.abi);
            let held: Held<'a> = match (kind, value) {
                (Kind::Text, Value::Text(text)) => Held::Text(c_string(text)),
                (Kind::Time, Value::Time(bytes)) => Held::Made(self.time(bytes)),
                (Kind::TimeOut, _) => Held::Made(Made::by(self.factories.zero_time, 0)),
                (Kind::Attributes, Value::Handles(all)) => {
                    Held::Made(handle_set(self.factories.attributes, all))
                }
                (Kind::Federates, Value::Handles(all)) => {
                    Held::Made(handle_set(self.factories.federates, all))
                }
                (Kind::AttributeValues | Kind::ParameterValues, Value::Pairs(pairs)) => {
                    value_set(*kind, pairs)
                }
                (Kind::AttributeArray, Value::Handles(all)) if whole(all.len()) => match self.abi {
                    Abi::Wide => Held::Wide(all.clone()),
                    Abi::Narrow => Held::Narrow(all.iter().map(|handle| *handle as u32).collect()),
                },
                (Kind::RegionArray, Value::Regions(all)) if whole(all.len()) => {
                    Held::Wide(all.iter().map(|id| id.map_or(0, |id| self.address(id))).collect())
                }
                (Kind::Seconds, Value::Seconds(seconds)) => {
                    call.frame.reals[at] = *seconds;
                    continue;
                }
                (Kind::Retraction, Value::Retraction(handle)) => {
                    call.frame.words[at..at + 2]
                        .copy_from_slice(&self.abi.retraction_words(*handle));
                    continue;
                }
                _ => {
                    call.frame.words[at] =
                        self.plain(*kind, value).unwrap_or_else(|| unsuited(row));
                    continue;
                }
            };
            call.frame.words[at] = held.address();
            call.held.push(held);
        }
        call
    }

    /// A value that fits a register and needs nothing kept alive.
    fn plain(&self, kind: Kind, value: &Value) -> Option<Word> {
        match (kind, value) {
            (Kind::Handle | Kind::Space | Kind::Bool | Kind::Resign, Value::Number(number)) => {
                Some(*number)
            }
            (Kind::Region | Kind::ConstRegion | Kind::RegionPointer, Value::Region(id)) => {
                Some(self.address(*id))
            }
            (Kind::Text | Kind::RegionPointer | Kind::Ambassador, Value::Nothing) => Some(0),
            _ => None,
        }
    }

    fn address(&self, id: RegionId) -> Word {
        let address: Option<Word> = self.regions.address(id);
        address.unwrap_or_else(|| throw(ExceptionKind::RegionNotKnown.because("no such region")))
    }

    fn time(&self, bytes: &[u8]) -> Made {
        Made::by(self.factories.decode_time, bytes.as_ptr() as Word)
    }
}

fn handle_set(factory: Function, handles: &[u64]) -> Made {
    let set = Made::by(factory, handles.len() as Word);
    // SAFETY: it is a set of handles.
    unsafe { sets::add_handles(set.0, handles) };
    set
}

fn unsuited(row: &Row) -> ! {
    throw(ExceptionKind::RTIinternalError.because(format!("values that do not suit {}", row.name)))
}
