//! The C interface, which turns the registers of each C++ call into values and back.

use std::ffi::CStr;

use paceline_hla::cxx::{Factories, Frame, Function, Object, Returned, TimeReader, throw};
use paceline_hla::{Abi, Exception, ExceptionKind, Kind, Role, Service, Value};
use paceline_rti::protocol::Call;
use parking_lot::Mutex;

use crate::ambassador::Ambassador;
use crate::federate::Federate;
use crate::tick::tick;

/// What is in the symbol of each factory that [`paceline_rti_open`] is given.
const FACTORIES: [&str; 6] = [
    "AttributeHandleSetFactory",
    "FederateHandleSetFactory",
    "AttributeSetFactory",
    "ParameterSetFactory",
    "makeZero",
    "decode",
];

/// What one `RTIambassador` points to.
pub struct Client(Mutex<Ambassador>);

/// Makes a client, which connects when it is first used.
///
/// # Safety
/// `factories` must be the functions that `FACTORIES` names, for this ABI.
#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn paceline_rti_open(
    narrow: bool,
    factories: &[Function; 6],
) -> Box<Client> {
    let abi = if narrow { Abi::Narrow } else { Abi::Wide };
    let lookup = |symbol: &CStr| -> Option<Function> {
        let symbol: &str = symbol.to_str().ok()?;
        Some(factories[FACTORIES.iter().position(|name| symbol.contains(name))?])
    };
    // SAFETY: the caller's promise.
    let found = unsafe { Factories::find(abi, lookup) }.unwrap_or_else(|symbol| {
        throw(ExceptionKind::RTIinternalError.because(format!("{symbol} is missing")))
    });
    Box::new(Client(Mutex::new(Ambassador::new(found))))
}

/// Ends a client. The server resigns it if it is still joined.
#[unsafe(no_mangle)]
pub extern "C" fn paceline_rti_close(client: Box<Client>) {
    drop(client);
}

/// Carries out a service, or throws.
///
/// # Safety
/// `frame` must hold a call of the service with this number. Its `this` is not used.
#[unsafe(no_mangle)]
pub unsafe extern "C-unwind" fn paceline_rti_call(
    client: &Client,
    service: u32,
    frame: &Frame,
) -> Returned {
    let service = Service::ALL[service as usize];
    let Some(mut ambassador) = client.0.try_lock() else {
        throw(ExceptionKind::ConcurrentAccessAttempted.because(format!(
            "{} was called inside a callback, or while another thread was using this ambassador",
            service.row().name
        )))
    };
    // SAFETY: the caller's promise.
    unsafe { call(&mut ambassador, service, frame) }.unwrap_or_else(|exception| throw(exception))
}

/// # Safety
/// `frame` must hold a call of this service.
unsafe fn call(
    ambassador: &mut Ambassador,
    service: Service,
    frame: &Frame,
) -> Result<Returned, Exception> {
    let row = service.row();
    if row.role == Role::Tick {
        return Ok(Returned(tick(ambassador, service, frame)?.into(), 0));
    }
    // SAFETY: the caller's promise.
    let mut arguments = unsafe { ambassador.marshal().arguments(row, frame) };
    // No row with a time has a parameter that is not one word.
    for (argument, word) in arguments.iter_mut().zip(&frame.words[1..]) {
        if let Value::Time(bytes) = argument {
            // SAFETY: this is the time that the bytes came from.
            let time = unsafe { Object::at(*word) };
            // SAFETY: it is a time.
            let read_other = |reader: &mut TimeReader| unsafe { reader.read(time) };
            let Ambassador { times, factories, .. } = ambassador;
            *argument = times.read(factories, time.class(), bytes, read_other)?.value();
        }
    }
    let call = Call { service, arguments };
    let federate = match service {
        Service::JoinFederationExecution => {
            let address = frame.find(row, ambassador.factories.abi(), Kind::Ambassador);
            // SAFETY: HLA has a federate keep its ambassador until it resigns.
            address.and_then(|address| unsafe { Federate::at(address) })
        }
        _ => None,
    };
    let result = ambassador.call(call, federate)?;
    // SAFETY: the caller's promise.
    Ok(unsafe { ambassador.marshal().give(row, frame, &result) })
}
