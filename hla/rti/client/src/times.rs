//! Converts between the federate's time class and the numbers that the server reckons with.

use paceline_hla::cxx::{Frame, Function, Object, TimeReader, Unreadable, Word, catch};
use paceline_hla::{Bytes, Exception, ExceptionKind, TimeEncoding, Value};
use paceline_rti::Time;

// Slots in the vtable of `FedTime`.
const DELETE: usize = 1;
const SET_INFINITY: usize = 5;
const ADD: usize = 7;
const ENCODED_LENGTH: usize = 15;
const ENCODE: usize = 16;

/// Room for any encoding that we can read, and for a factory that reads more than we give it.
const ROOM: usize = 256;

/// The class that `FedTimeFactory` makes.
struct Class {
    vtable: Word,
    encoding: TimeEncoding,
    infinity: Bytes,
}

pub(crate) struct Times {
    zero: Function,
    decode: Function,
    class: Option<Class>,
    /// For times of any other class.
    reader: TimeReader,
    /// The last time read, as it was encoded. A grant usually repeats it, and must match it even
    /// where a number cannot hold it, as with the largest finite time.
    last: Option<(Time, Bytes)>,
}

impl Times {
    /// # Safety
    /// These must be `FedTimeFactory::makeZero` and `FedTimeFactory::decode`.
    pub unsafe fn new(zero: Function, decode: Function) -> Self {
        Self { zero, decode, class: None, reader: TimeReader::default(), last: None }
    }

    /// # Safety
    /// `time` must be a `FedTime`, and `bytes` its encoding.
    pub unsafe fn read(&mut self, time: Object, bytes: &Bytes) -> Result<Time, Exception> {
        let invalid = || ExceptionKind::InvalidFederationTime.because("this time is not a number");
        let class: &Class = self.class()?;
        if time.class() != class.vtable {
            // SAFETY: the caller's promise.
            let read: Result<f64, Unreadable> = unsafe { self.reader.read(time) };
            return read.map(Time::new).map_err(|_| invalid());
        }
        let number: Time = match *bytes == class.infinity {
            true => Time::INFINITY,
            false => Time::new(class.encoding.decode(bytes).ok_or_else(invalid)?),
        };
        self.last = Some((number, bytes.clone()));
        Ok(number)
    }

    /// Puts a time from the server into the encoding of the federate's factory.
    pub fn localise(&mut self, value: &mut Value) -> Result<(), Exception> {
        let Some(time) = Time::of(value) else { return Ok(()) };
        *value = Value::Time(match &self.last {
            Some((last, bytes)) if *last == time => bytes.clone(),
            _ if time == Time::INFINITY => self.class()?.infinity.clone(),
            _ => Bytes::from(self.class()?.encoding.encode(time.number())),
        });
        Ok(())
    }

    fn class(&mut self) -> Result<&Class, Exception> {
        if self.class.is_none() {
            self.class = catch(|| self.probe()).ok().flatten();
        }
        self.class.as_ref().ok_or_else(|| {
            ExceptionKind::RTIinternalError.because(
                "the embedded RTI needs a FedTime that encodes as one integer or floating-point \
                 number of 4 or 8 bytes",
            )
        })
    }

    /// Finds the encoding under which the class adds correctly. Times can reach a federate before
    /// it has shown us one of its own, so [`TimeReader`] alone would not do.
    fn probe(&self) -> Option<Class> {
        let sample = Made::by(self.zero, &[]);
        sample.call(SET_INFINITY, 0);
        let infinity: Vec<u8> = sample.encoded()?;
        // The sum carries into a second byte, which tells the byte orders apart. Integers are tried
        // last, since as floating-point numbers they are subnormal and add just as well.
        let adds = |encoding: &TimeEncoding| -> bool {
            let [left, right, sum] = [200.0, 100.0, 300.0].map(|number| encoding.encode(number));
            let add = || {
                let left = Made::by(self.decode, &left);
                let right = Made::by(self.decode, &right);
                left.call(ADD, right.0.address());
                left.encoded()
            };
            sum.len() == infinity.len() && catch(add) == Ok(Some(sum))
        };
        let encoding = TimeEncoding::all().find(adds)?;
        Some(Class { vtable: sample.0.class(), encoding, infinity: Bytes::from(infinity) })
    }
}

/// A time from the federate's factory.
struct Made(Object);

impl Made {
    fn by(factory: Function, bytes: &[u8]) -> Self {
        let mut buffer: [u8; ROOM] = [0; ROOM];
        buffer[..bytes.len()].copy_from_slice(bytes);
        // SAFETY: either factory takes at most this buffer, and returns a time or throws.
        Self(unsafe { Object::at(Frame::of([buffer.as_ptr() as Word]).call(factory).0) })
    }

    fn call(&self, slot: usize, argument: Word) -> Word {
        // SAFETY: this module passes only slots of `FedTime`, each with what it takes.
        unsafe { self.0.call(slot, Frame::of([0, argument])).0 }
    }

    fn encoded(&self) -> Option<Vec<u8>> {
        let length = self.call(ENCODED_LENGTH, 0) as u32 as usize;
        (length <= 8).then(|| {
            let mut buffer: [u8; ROOM] = [0; ROOM];
            self.call(ENCODE, buffer.as_mut_ptr() as Word);
            buffer[..length].to_vec()
        })
    }
}

impl Drop for Made {
    fn drop(&mut self) {
        self.call(DELETE, 0);
    }
}
