//! The library that Paceline preloads into federates.
//!
//! A call comes in through one of the [`hooks`], and [`services`] measures it and picks its route:
//! to the RTI by way of the [`home`], or over the link if this process is a [`guest`]. Callbacks
//! come back through the proxy in [`callbacks`]. Whatever goes wrong in our own bookkeeping, the
//! federate runs as it would without us, and [`trouble`] says why, once.

mod conduct;
mod files;
mod guest;
mod hla13;
mod home;
mod image;
mod interpose;
mod measure;
mod pacing;
mod system;
