//! The static functions that make an RTI's sets and the federate's times.

use std::ffi::CStr;
use std::sync::OnceLock;

use super::frame::{Frame, Function, Word};
use super::object::Owned;
use super::sets;
use super::time::OwnedTime;
use super::unwind::{c_string, catch, throw};
use crate::{Abi, ExceptionKind, Pair};

/// `decode` is told no length, so it gets at least this many zeros after a time's bytes.
const PADDING: usize = 256;

/// Times whose encoding is no longer than this are padded on the stack.
const SHORT: usize = 16;

/// A symbol that no library has. It is displayed as just that symbol.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("{0}")]
pub struct MissingSymbol(pub String);

/// The factories of one RTI, which accepts only sets of its own making.
///
/// Making an object throws whatever its factory throws.
pub struct Factories {
    abi: Abi,
    attributes: Function,
    federates: Function,
    attribute_values: Function,
    parameter_values: Function,
    zero_time: Function,
    decode_time: Function,
    /// The length of the encoding of zero, and in most classes of every time.
    time_length: OnceLock<usize>,
}

impl Factories {
    /// Looks each one up by its symbol.
    ///
    /// # Safety
    /// `lookup` must return the functions that it is asked for, which must stay loaded.
    /// `FedTimeFactory::decode` must read at most 256 bytes past the time that it is given, or past
    /// the length of zero's encoding if that is more.
    pub unsafe fn find(
        abi: Abi,
        lookup: impl Fn(&CStr) -> Option<Function>,
    ) -> Result<Self, MissingSymbol> {
        let find =
            |symbol: String| lookup(&c_string(symbol.as_bytes())).ok_or(MissingSymbol(symbol));
        let ulong = match abi {
            Abi::Wide => 'm',
            Abi::Narrow => 'j',
        };
        let create = |class: &str| find(format!("_ZN3RTI{}{class}6createE{ulong}", class.len()));
        Ok(Self {
            abi,
            attributes: create("AttributeHandleSetFactory")?,
            federates: create("FederateHandleSetFactory")?,
            attribute_values: create("AttributeSetFactory")?,
            parameter_values: create("ParameterSetFactory")?,
            zero_time: find("_ZN3RTI14FedTimeFactory8makeZeroEv".to_owned())?,
            decode_time: find("_ZN3RTI14FedTimeFactory6decodeEPKc".to_owned())?,
            time_length: OnceLock::new(),
        })
    }

    /// The ABI that they were found for.
    #[inline]
    pub fn abi(&self) -> Abi {
        self.abi
    }

    /// Time zero.
    pub fn zero_time(&self) -> OwnedTime {
        // SAFETY: this factory takes nothing, and makes a time.
        unsafe { OwnedTime::new(make(self.zero_time, 0)) }
    }

    /// The time with this encoding. Bytes that are too few are filled up with zeros.
    pub fn decode_time(&self, bytes: &[u8]) -> OwnedTime {
        let measure = || catch(|| self.zero_time().encode().len()).unwrap_or(0);
        let length = bytes.len().max(*self.time_length.get_or_init(measure));
        let padded: &mut [u8] = if length <= SHORT {
            &mut [0; SHORT + PADDING]
        } else {
            &mut vec![0; length + PADDING]
        };
        padded[..bytes.len()].copy_from_slice(bytes);
        // SAFETY: this factory makes a time, and reads no further than was promised to `find`.
        unsafe { OwnedTime::new(make(self.decode_time, padded.as_ptr() as Word)) }
    }

    pub(super) fn attributes(&self, handles: &[u64]) -> Owned {
        // SAFETY: it makes sets of handles.
        unsafe { handle_set(self.attributes, handles) }
    }

    pub(super) fn federates(&self, handles: &[u64]) -> Owned {
        // SAFETY: it makes sets of handles.
        unsafe { handle_set(self.federates, handles) }
    }

    pub(super) fn attribute_values(&self, pairs: &[Pair]) -> Owned {
        // SAFETY: it makes sets of values.
        unsafe { value_set(self.attribute_values, pairs) }
    }

    pub(super) fn parameter_values(&self, pairs: &[Pair]) -> Owned {
        // SAFETY: it makes sets of values.
        unsafe { value_set(self.parameter_values, pairs) }
    }
}

/// # Safety
/// `factory` must be one of the six, and `argument` what it takes.
unsafe fn make(factory: Function, argument: Word) -> Owned {
    // SAFETY: the caller's promise; all their classes have a virtual destructor.
    let made = unsafe { Owned::take(Frame::of([argument]).call(factory).0) };
    made.unwrap_or_else(|| throw(ExceptionKind::RTIinternalError.because("a factory gave null")))
}

/// # Safety
/// `factory` must make sets of handles.
unsafe fn handle_set(factory: Function, handles: &[u64]) -> Owned {
    // SAFETY: the caller's promise.
    unsafe {
        let set = make(factory, handles.len() as Word);
        sets::add_handles(set.object(), handles);
        set
    }
}

/// # Safety
/// `factory` must make sets of values.
unsafe fn value_set(factory: Function, pairs: &[Pair]) -> Owned {
    // SAFETY: the caller's promise.
    unsafe {
        let set = make(factory, pairs.len() as Word);
        sets::add_pairs(set.object(), pairs);
        set
    }
}

#[cfg(test)]
mod tests {
    use std::cell::RefCell;

    use super::*;
    use crate::cxx::{Class, Marshal, NoRegions, Returned, Vtable};
    use crate::{Callback, RegionId, Service, Thrown, Value, entry_point, vtable};

    /// The length of an encoded time in the class below.
    const LENGTH: usize = 1000;

    static TIME: Vtable<17> = vtable!(time: 0 1 2 3 4 5 6 7 8 9 10 11 12 13 14 15 16);

    thread_local! {
        static DECODED: RefCell<Vec<u8>> = const { RefCell::new(Vec::new()) };
    }

    entry_point! {
        fn time<const SLOT: usize>(frame) {
            if SLOT == 1 {
                // SAFETY: `zero` made it, and this is its deleting destructor.
                drop(unsafe { Box::from_raw(frame.this() as *mut Class) });
            }
            Returned(LENGTH as Word, 0)
        }
    }

    entry_point! {
        fn zero(_frame) {
            Returned(Box::into_raw(Box::new(TIME.pointer())) as Word, 0)
        }
    }

    entry_point! {
        fn decode(frame) {
            // SAFETY: `decode` may read as much as zero's encoding has.
            unsafe {
                DECODED.set(std::slice::from_raw_parts(frame.this() as *const u8, LENGTH).to_vec());
                frame.call(zero)
            }
        }
    }

    entry_point! {
        fn null(_frame) {
            Returned::default()
        }
    }

    fn factories() -> Factories {
        let lookup = |symbol: &CStr| match symbol.to_str().unwrap() {
            name if name.contains("makeZero") => Some(zero as Function),
            name if name.contains("decode") => Some(decode as Function),
            _ => Some(null as Function),
        };
        // SAFETY: each behaves as its factory may.
        unsafe { Factories::find(Abi::Wide, lookup) }.unwrap()
    }

    fn refusal(service: Service, arguments: &[Value]) -> ExceptionKind {
        let factories = factories();
        match catch(|| drop(Marshal::new(&factories, &NoRegions).lower(service.row(), arguments))) {
            Err(Thrown::Hla(exception)) => exception.kind,
            other => panic!("{other:?}"),
        }
    }

    #[test]
    fn a_time_with_too_few_bytes_is_filled_up_with_zeros() {
        let arguments = [Value::Time(vec![7].into())];
        Marshal::new(&factories(), &NoRegions)
            .lower_callback(Callback::TimeAdvanceGrant, &arguments);
        assert_eq!(DECODED.take(), [vec![7], vec![0; LENGTH - 1]].concat());
    }

    #[test]
    fn a_factory_that_gives_null_is_an_exception() {
        let arguments = [Value::Number(1), Value::Handles(vec![2])];
        assert_eq!(
            refusal(Service::PublishObjectClass, &arguments),
            ExceptionKind::RTIinternalError
        );
    }

    #[test]
    fn no_value_becomes_a_pointer_of_the_senders_choice() {
        for service in
            [Service::GetObjectClassHandle, Service::TimeAdvanceRequest, Service::DeleteRegion]
        {
            assert_eq!(refusal(service, &[Value::Number(64)]), ExceptionKind::RTIinternalError);
            assert_eq!(refusal(service, &[]), ExceptionKind::RTIinternalError);
        }
        let unknown = [Value::Region(RegionId(64))];
        assert_eq!(refusal(Service::DeleteRegion, &unknown), ExceptionKind::RegionNotKnown);
    }

    #[test]
    fn an_array_must_be_as_long_as_the_call_says() {
        let arguments = [
            Value::Number(1),
            Value::Handles(vec![2]),
            Value::Regions(vec![None]),
            Value::Number(9),
        ];
        let kind = refusal(Service::RegisterObjectInstanceWithRegion, &arguments);
        assert_eq!(kind, ExceptionKind::RTIinternalError);
    }
}
