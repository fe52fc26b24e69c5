//! Converts between the federate's time class and the numbers that the server computes with.

use paceline_hla::cxx::{Class, Factories, TimeReader, Unreadable, catch};
use paceline_hla::{Bytes, Exception, ExceptionKind, TimeEncoding, Value};
use paceline_rti::Time;

/// The class that `FedTimeFactory` makes.
struct TimeClass {
    class: Class,
    encoding: TimeEncoding,
    infinity: Bytes,
}

#[derive(Default)]
pub(crate) struct Times {
    made: Option<TimeClass>,
    /// For times of any other class.
    reader: TimeReader,
    /// The last time read, as it was encoded. A grant usually repeats it, and must match it even
    /// where a number cannot hold it, as with the largest finite time.
    last: Option<(Time, Bytes)>,
}

impl Times {
    /// A time of this class and with this encoding. `read_other` reads one that is not the factory's.
    pub fn read(
        &mut self,
        factories: &Factories,
        class: Class,
        bytes: &Bytes,
        read_other: impl FnOnce(&mut TimeReader) -> Result<f64, Unreadable>,
    ) -> Result<Time, Exception> {
        let invalid = || ExceptionKind::InvalidFederationTime.because("this time is not a number");
        let made = self.made(factories)?;
        if class != made.class {
            return read_other(&mut self.reader).map(Time::new).map_err(|_| invalid());
        }
        let number: Time = match *bytes == made.infinity {
            true => Time::INFINITY,
            false => Time::new(made.encoding.decode(bytes).ok_or_else(invalid)?),
        };
        self.last = Some((number, bytes.clone()));
        Ok(number)
    }

    /// Puts a time from the server into the encoding of the federate's factory.
    pub fn localise(&mut self, factories: &Factories, value: &mut Value) -> Result<(), Exception> {
        let Some(time) = Time::of(value) else { return Ok(()) };
        *value = Value::Time(match &self.last {
            Some((last, bytes)) if *last == time => bytes.clone(),
            _ if time == Time::INFINITY => self.made(factories)?.infinity.clone(),
            _ => Bytes::from(self.made(factories)?.encoding.encode(time.number())),
        });
        Ok(())
    }

    fn made(&mut self, factories: &Factories) -> Result<&TimeClass, Exception> {
        if self.made.is_none() {
            self.made = catch(|| probe(factories)).ok().flatten();
        }
        self.made.as_ref().ok_or_else(|| {
            ExceptionKind::RTIinternalError.because(
                "the embedded RTI needs a FedTime that encodes as one integer or floating-point \
                 number of 4 or 8 bytes",
            )
        })
    }
}

/// Finds the encoding under which the class adds correctly. Times can reach a federate before it has
/// shown us one of its own, so [`TimeReader`] alone would not do.
fn probe(factories: &Factories) -> Option<TimeClass> {
    let mut sample = factories.zero_time();
    sample.set_infinity();
    let infinity = sample.encode();
    // The sum carries into a second byte, which tells the byte orders apart. Integers are tried
    // last, since as floating-point numbers they are subnormal and add just as well.
    let adds = |encoding: &TimeEncoding| -> bool {
        let [left, right, sum] = [200.0, 100.0, 300.0].map(|number| encoding.encode(number));
        let add = || {
            let mut left = factories.decode_time(&left);
            left.add(&factories.decode_time(&right));
            left.encode().into_vec()
        };
        sum.len() == infinity.len() && catch(add) == Ok(sum)
    };
    let encoding = TimeEncoding::all().find(adds)?;
    Some(TimeClass { class: sample.class(), encoding, infinity })
}
