//! From values to registers.

use std::ffi::{CString, c_char};

use super::Marshal;
use crate::cxx::frame::{Frame, Returned, Word, place};
use crate::cxx::object::{Object, Owned};
use crate::cxx::region::Region;
use crate::cxx::unwind::{c_string, throw};
use crate::cxx::view::View;
use crate::{Abi, Callback, ExceptionKind, Kind, Pair, RegionId, Row, Value};

unsafe extern "C-unwind" {
    fn paceline_new_text(size: usize) -> *mut c_char;
}

/// A call that is ready to be made, once its `this` and any `Ambassador` are filled in.
pub struct Lowered<'a> {
    pub(super) row: &'static Row,
    abi: Abi,
    frame: Frame,
    held: Vec<Held<'a>>,
}

impl Lowered<'_> {
    /// Its arguments. They point to what this holds, so a copy of them is valid only while it lives.
    #[inline]
    pub fn frame(&self) -> &Frame {
        &self.frame
    }

    /// Sets the object that the call is made on.
    #[inline]
    pub fn set_this(&mut self, this: Word) {
        self.frame.words[0] = this;
    }

    /// Sets the federate's ambassador, if the row takes one.
    pub fn set_ambassador(&mut self, ambassador: Word) {
        if let Some(param) = self.row.position(Kind::Ambassador) {
            self.frame.words[place(self.row, param, self.abi)] = ambassador;
        }
    }
}

/// Something on the heap that a register points to.
enum Held<'a> {
    Text(CString),
    Object(Owned),
    View(Box<View<'a>>),
    Wide(Vec<u64>),
    Narrow(Vec<u32>),
    Regions(Vec<Option<Region>>),
}

impl Held<'_> {
    fn address(&self) -> Word {
        match self {
            Self::Text(text) => text.as_ptr() as Word,
            Self::Object(owned) => owned.object().address(),
            Self::View(view) => &raw const **view as Word,
            Self::Wide(words) => words.as_ptr() as Word,
            Self::Narrow(words) => words.as_ptr() as Word,
            Self::Regions(regions) => regions.as_ptr() as Word,
        }
    }
}

impl Marshal<'_> {
    /// A call to the RTI with these arguments.
    pub fn lower<'a>(&self, row: &'static Row, arguments: &'a [Value]) -> Lowered<'a> {
        self.lower_with(row, arguments, |kind, pairs| {
            Held::Object(match kind {
                Kind::AttributeValues => self.factories.attribute_values(pairs),
                _ => self.factories.parameter_values(pairs),
            })
        })
    }

    /// A call to a federate with these arguments.
    pub fn lower_callback<'a>(&self, callback: Callback, arguments: &'a [Value]) -> Lowered<'a> {
        self.lower_with(callback.row(), arguments, |kind, pairs| {
            Held::View(Box::new(View::new(self.abi(), kind, pairs)))
        })
    }

    /// Hands `result` to the C++ caller of this row.
    ///
    /// # Safety
    /// `frame` must hold a call of this row.
    pub unsafe fn give(&self, row: &Row, frame: &Frame, result: &Value) -> Returned {
        let word: Word = match (row.result, result) {
            (Kind::Void, Value::Time(bytes)) => {
                let Some(target) = frame.find(row, self.abi(), Kind::TimeOut) else {
                    unsuited(row)
                };
                // SAFETY: the caller's promise; this parameter is a time.
                unsafe { self.factories.decode_time(bytes).assign_to(Object::at(target)) };
                0
            }
            (Kind::Retraction, Value::Retraction(handle)) => {
                let [first, second] = self.abi().retraction_words(*handle);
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
                self.factories.attributes(handles).release().address()
            }
            (Kind::Void | Kind::NewText | Kind::NewAttributes, Value::Nothing) => 0,
            (kind, value) => self.plain(kind, value).unwrap_or_else(|| unsuited(row)),
        };
        Returned(word, 0)
    }

    fn lower_with<'a>(
        &self,
        row: &'static Row,
        arguments: &'a [Value],
        value_set: impl Fn(Kind, &'a [Pair]) -> Held<'a>,
    ) -> Lowered<'a> {
        if arguments.len() != row.params.len() {
            unsuited(row);
        }
        let whole = |length: usize| arguments.last() == Some(&Value::Number(length as u64));
        let mut call = Lowered { row, abi: self.abi(), frame: Frame::default(), held: Vec::new() };
        for (param, (kind, value)) in row.params.iter().zip(arguments).enumerate() {
            let at: usize = place(row, param, self.abi());
            let held: Held<'a> = match (kind, value) {
                (Kind::Text, Value::Text(text)) => Held::Text(c_string(text)),
                (Kind::Time, Value::Time(bytes)) => {
                    Held::Object(self.factories.decode_time(bytes).into_inner())
                }
                (Kind::TimeOut, _) => Held::Object(self.factories.zero_time().into_inner()),
                (Kind::Attributes, Value::Handles(all)) => {
                    Held::Object(self.factories.attributes(all))
                }
                (Kind::Federates, Value::Handles(all)) => {
                    Held::Object(self.factories.federates(all))
                }
                (Kind::AttributeValues | Kind::ParameterValues, Value::Pairs(pairs)) => {
                    value_set(*kind, pairs)
                }
                (Kind::AttributeArray, Value::Handles(all)) if whole(all.len()) => match self.abi()
                {
                    Abi::Wide => Held::Wide(all.clone()),
                    Abi::Narrow => Held::Narrow(all.iter().map(|handle| *handle as u32).collect()),
                },
                (Kind::RegionArray, Value::Regions(all)) if whole(all.len()) => {
                    Held::Regions(all.iter().map(|id| id.map(|id| self.known_region(id))).collect())
                }
                (Kind::Seconds, Value::Seconds(seconds)) => {
                    call.frame.reals[at] = *seconds;
                    continue;
                }
                (Kind::Retraction, Value::Retraction(handle)) => {
                    call.frame.words[at..at + 2]
                        .copy_from_slice(&self.abi().retraction_words(*handle));
                    continue;
                }
                _ => {
                    call.frame.words[at] =
                        self.plain(*kind, value).unwrap_or_else(|| unsuited(row));
                    continue;
                }
            };
            // Moving a box voids the pointers into it, so its address is taken afterwards.
            call.held.push(held);
            call.frame.words[at] = call.held.last().map_or(0, Held::address);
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
                Some(self.known_region(*id).address())
            }
            (Kind::Text | Kind::RegionPointer | Kind::Ambassador, Value::Nothing) => Some(0),
            _ => None,
        }
    }

    fn known_region(&self, id: RegionId) -> Region {
        let region = self.regions.region(id);
        region.unwrap_or_else(|| throw(ExceptionKind::RegionNotKnown.because("no such region")))
    }
}

fn unsuited(row: &Row) -> ! {
    throw(ExceptionKind::RTIinternalError.because(format!("values that do not suit {}", row.name)))
}
