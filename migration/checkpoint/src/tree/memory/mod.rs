//! A process's address space.

pub mod mappings;
pub mod pages;
pub mod vdso;
