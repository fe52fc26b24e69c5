//! The adapter for HLA 1.3. It alone names services, and tells the layers below of neutral events.
//!
//! A call comes in through one of the [`hooks`]. [`services`] measures it and routes it: to the RTI
//! by way of [`home`], or over the link in a [`guest`]. The RTI's callbacks come in through the
//! [`proxy`], and [`callbacks`] delivers them.

mod ambassador;
mod callbacks;
mod guest;
mod home;
mod hooks;
mod proxy;
mod registry;
mod rti;
mod services;
mod symbols;
mod time;
