//! The functions that the shim exports in place of the C library's file functions.
//!
//! Most are rows of the [`table`], and go through [`dispatch`]. The rest are written out.

mod dispatch;
mod folders;
mod programs;
mod syscall;
mod table;
