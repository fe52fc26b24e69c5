//! The library that Paceline preloads into federates.
//!
//! A call comes in through one of the [`hooks`], and [`services`] measures it and picks its route:
//! to the RTI by way of the [`home`], or over the link if this process is a [`guest`]. Callbacks
//! come back through the proxy in [`callbacks`]. Whatever goes wrong in our own bookkeeping, the
//! federate runs as it would without us, and [`trouble`] says why, once.

mod ambassador;
mod callbacks;
mod cancellation;
mod conduct;
mod export;
mod files;
mod guest;
mod home;
mod hooks;
mod image;
mod libraries;
mod meter;
mod pacing;
mod place;
mod process;
mod registry;
mod rti;
mod sanitizers;
mod services;
mod sockets;
mod stdio;
mod trouble;
