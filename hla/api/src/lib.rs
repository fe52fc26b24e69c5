//! HLA 1.3 in one table: services, callbacks and exceptions, their C++ ABIs and their wire form.
//!
//! [`Service`] and [`Callback`] are the table. [`Value`] is an argument or a result in a form that
//! can travel. [`cxx`] converts between values and the registers of a real C++ call.

#![deny(unsafe_code)]

mod abi;
#[allow(unsafe_code)]
pub mod cxx;
mod exception;
mod mangle;
mod table;
mod time;
mod value;

pub use abi::Abi;
pub use exception::{Exception, ExceptionKind};
pub use table::{Callback, Kind, RegionMethod, Role, Row, Service};
pub use time::TimeEncoding;
pub use value::{Bytes, Delivery, Outcome, Pair, RegionId, Retraction, Thrown, Value};
