//! The embedded RTI in a federate's process: the C interface that `libRTI-NG.so` calls.

mod ambassador;
mod link;
mod tick;
mod times;

use std::ffi::CStr;

use paceline_hla::cxx::{Factories, Frame, Function, Returned, throw};
use paceline_hla::{Abi, ExceptionKind, Service};
use parking_lot::Mutex;

use crate::ambassador::Ambassador;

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
    let abi: Abi = if narrow { Abi::Narrow } else { Abi::Wide };
    let lookup = |symbol: &CStr| -> Option<Function> {
        let symbol: &str = symbol.to_str().ok()?;
        Some(factories[FACTORIES.iter().position(|name| symbol.contains(name))?])
    };
    // SAFETY: the caller's promise.
    let found = unsafe { Factories::find(abi, lookup) }.unwrap_or_else(|symbol| {
        throw(ExceptionKind::RTIinternalError.because(format!("{symbol} is missing")))
    });
    let [.., zero, decode] = *factories;
    // SAFETY: the caller's promise.
    let times = unsafe { times::Times::new(zero, decode) };
    Box::new(Client(Mutex::new(Ambassador::new(abi, found, times))))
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
    unsafe { ambassador.call(service, frame) }.unwrap_or_else(|exception| throw(exception))
}
