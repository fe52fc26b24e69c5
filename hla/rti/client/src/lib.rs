//! The embedded RTI in a federate's process. `libRTI-NG.so` calls the C interface in [`exports`].

#![deny(unsafe_code)]

mod ambassador;
#[allow(unsafe_code)]
mod c_library;
#[allow(unsafe_code)]
pub mod exports;
#[allow(unsafe_code)]
mod federate;
mod link;
mod tick;
mod times;
