//! Interposition: exporting functions under other libraries' names, reading their arguments, and
//! calling the functions that they hide.

pub mod catch;
pub mod errno;
pub mod export;
pub mod libraries;
pub mod next;
pub mod registers;
pub mod values;
pub mod versions;
