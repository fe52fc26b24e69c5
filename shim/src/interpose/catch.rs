//! Calls into the C++ library that may throw, through `catch.cc`.

use std::ffi::c_void;

/// A C++ member function that takes nothing but `this`. Any result must come back in a register.
pub type Member = unsafe extern "C-unwind" fn(this: *mut c_void);

unsafe extern "C-unwind" {
    /// Calls `member`, and drops any exception that it throws.
    ///
    /// # Safety
    /// `object` must be of its class.
    #[link_name = "paceline_ignore_exception"]
    pub fn call_ignoring_exception(member: Member, object: *mut c_void);
}
