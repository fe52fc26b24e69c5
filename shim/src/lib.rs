//! The library that Paceline preloads into federates.
//!
//! Its modules are layers, and each imports only those that are listed before it.
//!
//! | Layer | Job |
//! |---|---|
//! | [`interpose`] | Standing in for functions of other libraries |
//! | [`system`] | This process: how it started, its role, its state |
//! | [`measure`], [`pacing`] | Timing a federate, and giving its CPU away, from neutral events |
//! | [`files`], [`behaviour`], [`image`] | The hooks on the C library that moving needs, and the `image` carrier |
//! | [`home`], [`guest`] | The steps of a move at each end |
//! | [`lifecycle`] | What those do when the process starts, forks and exits |
//! | [`hla13`] | The adapter for HLA 1.3, where every call and callback comes in |
//!
//! Whatever goes wrong in our own bookkeeping, the federate runs as it would without us, and
//! [`system::trouble`] says why, once.

mod behaviour;
mod files;
#[forbid(unsafe_code)]
mod guest;
mod hla13;
#[forbid(unsafe_code)]
mod home;
mod image;
mod interpose;
mod lifecycle;
#[forbid(unsafe_code)]
mod measure;
#[forbid(unsafe_code)]
mod pacing;
mod system;
