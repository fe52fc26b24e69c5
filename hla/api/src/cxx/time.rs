//! `RTI::FedTime` objects, of whatever class the federate uses.

use std::borrow::Cow;

use super::frame::Word;
use super::object::{Class, Object, Owned};
use super::unwind::catch;
use crate::time::first_number;
use crate::{Bytes, TimeEncoding};

// Slots in the vtable of `FedTime`.
const SET_POSITIVE_INFINITY: usize = 5;
const IS_POSITIVE_INFINITY: usize = 6;
const ADD: usize = 7;
const ASSIGN: usize = 14;
const ENCODED_LENGTH: usize = 15;
const ENCODE: usize = 16;
const PRINTABLE_LENGTH: usize = 17;
const PRINTABLE_STRING: usize = 18;

/// The room given to `encode` and `getPrintableString` beyond what they ask for. Time classes
/// disagree on whether a terminator counts.
const SLACK: usize = 64;

/// A time from the federate's factory. Its methods throw whatever its class throws.
pub struct OwnedTime(Owned);

impl OwnedTime {
    /// # Safety
    /// It must be a `FedTime`.
    pub(super) unsafe fn new(time: Owned) -> Self {
        Self(time)
    }

    pub(super) fn into_inner(self) -> Owned {
        self.0
    }

    /// Its class.
    pub fn class(&self) -> Class {
        self.0.object().class()
    }

    /// What its `encode` writes.
    pub fn encode(&self) -> Bytes {
        // SAFETY: it is a time.
        unsafe { encode(self.0.object()) }
    }

    /// `setPositiveInfinity`.
    pub fn set_infinity(&mut self) {
        // SAFETY: it is a time.
        unsafe { self.0.object().ask(SET_POSITIVE_INFINITY, [0; 3]) };
    }

    /// `operator+=`.
    pub fn add(&mut self, other: &Self) {
        // SAFETY: both are times.
        unsafe { self.0.object().ask(ADD, [other.0.object().address(), 0, 0]) };
    }

    /// # Safety
    /// `target` must be a `FedTime`.
    pub(super) unsafe fn assign_to(&self, target: Object) {
        // SAFETY: the caller's promise.
        unsafe { target.ask(ASSIGN, [self.0.object().address(), 0, 0]) };
    }
}

/// # Safety
/// Here and below, each `Object` must be a `FedTime`.
pub(super) unsafe fn encode(time: Object) -> Bytes {
    // SAFETY: the caller's promise.
    Bytes::from(unsafe { filled(time, ENCODED_LENGTH, ENCODE, 0) })
}

/// What the function in slot `fill` writes, with `extra` bytes more than slot `length` says.
unsafe fn filled(time: Object, length: usize, fill: usize, extra: usize) -> Vec<u8> {
    // SAFETY: the caller's promise; the buffer is as large as the object asks for.
    unsafe {
        let length = (time.ask(length, [0; 3]) as i32).max(0) as usize;
        let mut buffer: Vec<u8> = vec![0; length + SLACK];
        time.ask(fill, [buffer.as_mut_ptr() as Word, 0, 0]);
        buffer.truncate(length + extra);
        buffer
    }
}

/// A time class whose encoding is none of the usual ones.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Unreadable;

/// Reads times as numbers. It learns the encoding from the first time that shows it.
#[derive(Clone, Copy, Debug, Default)]
pub struct TimeReader {
    known: Option<(Class, Result<TimeEncoding, Unreadable>)>,
}

impl TimeReader {
    /// The time as a number. Once the class is known, this does not allocate.
    ///
    /// # Safety
    /// `time` must be a `FedTime`.
    #[inline]
    pub unsafe fn read(&mut self, time: Object) -> Result<f64, Unreadable> {
        // SAFETY: the caller's promise.
        catch(|| unsafe {
            match self.known {
                Some((class, encoding)) if class == time.class() => decode(time, encoding?),
                _ => self.learn(time),
            }
        })
        .unwrap_or(Err(Unreadable))
    }

    #[cold]
    unsafe fn learn(&mut self, time: Object) -> Result<f64, Unreadable> {
        // SAFETY: the caller's promise.
        let bytes = unsafe { encode(time) };
        // SAFETY: the caller's promise.
        let infinite = unsafe { time.ask(IS_POSITIVE_INFINITY, [0; 3]) } as u32 != 0;
        // Neither of these tells one encoding from another.
        if infinite {
            return Ok(f64::INFINITY);
        } else if bytes.iter().all(|byte| *byte == 0) {
            return Ok(0.0);
        }
        // SAFETY: the caller's promise.
        let printed: Vec<u8> = unsafe { filled(time, PRINTABLE_LENGTH, PRINTABLE_STRING, SLACK) };
        let printed: Cow<str> = String::from_utf8_lossy(&printed);
        // Nor does an epsilon, which prints as next to nothing.
        if bytes.len() <= 8 && first_number(&printed).is_some_and(|shown| shown.abs() < 1e-12) {
            return Ok(0.0);
        }
        let encoding: Result<TimeEncoding, Unreadable> =
            TimeEncoding::detect(&bytes, &printed).ok_or(Unreadable);
        self.known = Some((time.class(), encoding));
        encoding?.decode(&bytes).ok_or(Unreadable)
    }
}

#[inline]
unsafe fn decode(time: Object, encoding: TimeEncoding) -> Result<f64, Unreadable> {
    let mut buffer: [u8; 8 + SLACK] = [0; 8 + SLACK];
    // SAFETY: the caller's promise; the length is checked before anything is written.
    unsafe {
        let length = time.ask(ENCODED_LENGTH, [0; 3]) as u32 as usize;
        if length > 8 {
            return Err(Unreadable);
        }
        time.ask(ENCODE, [buffer.as_mut_ptr() as Word, 0, 0]);
        encoding.decode(&buffer[..length]).ok_or(Unreadable)
    }
}
