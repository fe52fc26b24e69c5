//! The adapter for HLA 1.3.

pub mod ambassador;
pub mod callbacks;
pub mod hooks;
pub mod registry;
pub mod rti;
pub mod services;
