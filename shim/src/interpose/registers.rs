//! A C call as six registers, so that one hook can serve functions of many signatures.
//!
//! On x86-64 the first six integers or pointers of any call are passed alike, also to a function
//! with variable arguments, and a function ignores the registers that it does not need.

use std::ffi::{CStr, c_int, c_long, c_void};

use super::errno;

/// An integer or a pointer. An `int` has only the lower half.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Register(*mut c_void);

/// Any C function of up to six such arguments. It may unwind, as when its thread is cancelled.
pub type Function = unsafe extern "C-unwind" fn(
    Register,
    Register,
    Register,
    Register,
    Register,
    Register,
) -> Register;

impl Register {
    pub const ZERO: Self = Self(std::ptr::null_mut());

    #[inline]
    pub fn int(self) -> c_int {
        self.0.addr() as c_int
    }

    #[inline]
    pub fn pointer<T>(self) -> *mut T {
        self.0.cast()
    }
}

macro_rules! from_integers {
    ($($integer:ty),*) => {$(
        impl From<$integer> for Register {
            #[inline]
            fn from(value: $integer) -> Self {
                Self(std::ptr::with_exposed_provenance_mut(value as usize))
            }
        }
    )*};
}

from_integers!(c_int, c_long, usize);

impl<T> From<*mut T> for Register {
    fn from(pointer: *mut T) -> Self {
        Self(pointer.cast())
    }
}

impl<T> From<*const T> for Register {
    fn from(pointer: *const T) -> Self {
        pointer.cast_mut().into()
    }
}

impl From<&CStr> for Register {
    fn from(text: &CStr) -> Self {
        text.as_ptr().into()
    }
}

/// The arguments of one call.
#[derive(Clone, Copy)]
pub struct Arguments(pub [Register; 6]);

impl Arguments {
    /// These, and then zeroes.
    #[inline]
    pub fn of(first: impl IntoIterator<Item = Register>) -> Self {
        let mut first = first.into_iter();
        Self(std::array::from_fn(|_| first.next().unwrap_or(Register::ZERO)))
    }

    /// # Safety
    /// They must be valid for `function`.
    #[inline]
    pub unsafe fn call(&self, function: Function) -> Register {
        let [a, b, c, d, e, f] = self.0;
        // SAFETY: the caller's promise.
        unsafe { function(a, b, c, d, e, f) }
    }

    /// As the C library's `syscall`, but it passes no hook and needs nothing of the dynamic linker.
    ///
    /// # Safety
    /// They must be valid for that system call.
    #[inline]
    pub unsafe fn system_call(&self, number: c_long) -> Register {
        let [a, b, c, d, e, f] = self.0.map(|register| register.0);
        let result: c_long;
        // SAFETY: the caller's promise. The kernel changes only these registers.
        unsafe {
            std::arch::asm!(
                "syscall",
                inlateout("rax") number => result,
                in("rdi") a, in("rsi") b, in("rdx") c, in("r10") d, in("r8") e, in("r9") f,
                lateout("rcx") _, lateout("r11") _,
                options(nostack),
            )
        };
        if (-4095..0).contains(&result) {
            errno::set(-result as c_int);
            return Register::from(-1);
        }
        result.into()
    }

    /// Reads them from the first on.
    pub fn reader(&self) -> Reader<'_> {
        Reader(&self.0)
    }
}

/// Gives arguments their types, one after the other.
pub struct Reader<'a>(&'a [Register]);

impl Reader<'_> {
    /// The next argument, or the next two for a `#[repr(C)]` pair such as a buffer and its length.
    ///
    /// # Safety
    /// They must be a valid `T`.
    pub unsafe fn take<T>(&mut self) -> T {
        const { assert!(align_of::<T>() <= align_of::<Register>()) };
        let (taken, rest) = self.0.split_at(size_of::<T>().div_ceil(size_of::<Register>()));
        self.0 = rest;
        // SAFETY: the caller's promise. A narrow integer is in its register's first bytes.
        unsafe { taken.as_ptr().cast::<T>().read() }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::interpose::values::{Buffer, Text};

    #[test]
    fn arguments_are_read_with_their_types_whatever_the_upper_half_of_an_int_holds() {
        let mut room = [0u8; 4];
        let arguments = Arguments::of([
            0x1234_5678_ffff_ff9c_usize.into(),
            room.as_mut_ptr().into(),
            3_usize.into(),
            c"name".into(),
        ]);
        let mut reader = arguments.reader();
        // SAFETY: those are the types.
        let (folder, buffer, name): (c_int, Buffer, Text) =
            unsafe { (reader.take(), reader.take(), reader.take()) };
        assert_eq!(folder, libc::AT_FDCWD);
        assert_eq!(buffer.fill(name.bytes()), Ok(3));
        assert_eq!(&room, b"nam\0");
    }
}
