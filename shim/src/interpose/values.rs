//! The pointers that a C caller passes, as types that are safe to use.
//!
//! Each has the layout of the C parameters that it stands for. A hook gets one by naming it in its
//! signature or from a [`Reader`](super::registers::Reader), and promises there that it is valid.
//! Errors are values of `errno`.

use std::ffi::{CStr, CString, OsStr, OsString, c_char, c_int};
use std::marker::PhantomData;
use std::os::unix::ffi::{OsStrExt, OsStringExt};
use std::path::Path;

use super::registers::Register;

/// A path or a word for C. It is empty if it had a zero inside.
pub fn terminated(text: impl Into<OsString>) -> CString {
    CString::new(text.into().into_vec()).unwrap_or_default()
}

/// The path that a C string spells.
pub fn as_path(text: &CStr) -> &Path {
    Path::new(OsStr::from_bytes(text.to_bytes()))
}

/// `const char *`: a string, or null, which reads as empty.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct Text<'a>(*const c_char, PhantomData<&'a CStr>);

impl<'a> Text<'a> {
    /// # Safety
    /// It must hold null, or a string that lives for `'a`.
    #[inline]
    pub unsafe fn at(register: Register) -> Self {
        Self(register.pointer(), PhantomData)
    }

    pub fn as_ptr(self) -> *const c_char {
        self.0
    }

    pub fn bytes(self) -> &'a [u8] {
        // SAFETY: it is a string.
        if self.0.is_null() { &[] } else { unsafe { CStr::from_ptr(self.0) }.to_bytes() }
    }

    pub fn path(self) -> &'a Path {
        Path::new(OsStr::from_bytes(self.bytes()))
    }

    pub fn to_os_string(self) -> OsString {
        self.path().into()
    }
}

/// `char *const []`: strings up to a null, as `execve` takes them. Null itself is an empty list.
#[derive(Clone, Copy)]
#[repr(transparent)]
pub struct TextList<'a>(*const Text<'a>);

impl<'a> TextList<'a> {
    /// This process's environment.
    ///
    /// # Safety
    /// It must not change for `'a`.
    pub unsafe fn environment() -> Self {
        unsafe extern "C" {
            static environ: TextList<'static>;
        }
        // SAFETY: it is only read.
        unsafe { environ }
    }

    pub fn as_ptr(self) -> *const *const c_char {
        self.0.cast()
    }

    pub fn to_vec(self) -> Vec<Text<'a>> {
        if self.0.is_null() {
            return Vec::new();
        }
        // SAFETY: nothing past the null at its end is read.
        let entries = (0..).map(|index| unsafe { *self.0.add(index) });
        entries.take_while(|entry| !entry.0.is_null()).collect()
    }
}

/// `char *`: a string that the function changes in place, as `mkstemp` does. It is not null.
#[repr(transparent)]
pub struct Template(*mut c_char);

impl Template {
    pub fn bytes(&mut self) -> &mut [u8] {
        // SAFETY: it is a string that may be written to.
        unsafe { std::slice::from_raw_parts_mut(self.0.cast(), libc::strlen(self.0)) }
    }
}

impl From<Template> for Register {
    fn from(template: Template) -> Self {
        template.0.into()
    }
}

/// `const void *, size_t`: bytes that the caller gives.
#[repr(C)]
pub struct Given {
    start: *const u8,
    length: usize,
}

impl Given {
    pub fn bytes(&self) -> &[u8] {
        match self.length {
            0 => &[],
            // SAFETY: it has this many bytes.
            length => unsafe { std::slice::from_raw_parts(self.start, length) },
        }
    }
}

/// `T *`: a place for a result, or null.
#[repr(transparent)]
pub struct Out<T>(*mut T);

impl<T> Out<T> {
    pub fn write(self, value: T) -> Result<(), c_int> {
        if self.0.is_null() {
            return Err(libc::EFAULT);
        }
        // SAFETY: it has room for one.
        unsafe { self.0.write_unaligned(value) };
        Ok(())
    }
}

/// `void *, size_t`: room for a result, or null.
#[repr(C)]
pub struct Buffer {
    start: *mut u8,
    room: usize,
}

impl Buffer {
    /// What a caller gives that wants the result allocated.
    pub const NONE: Self = Self { start: std::ptr::null_mut(), room: 0 };

    pub fn room(&self) -> usize {
        self.room
    }

    /// Copies as much as fits, and says how much that was.
    pub fn fill(&self, bytes: &[u8]) -> Result<usize, c_int> {
        if self.start.is_null() {
            return Err(libc::EFAULT);
        }
        let length = bytes.len().min(self.room);
        // SAFETY: it has the room, and is the caller's memory and not ours.
        unsafe { std::ptr::copy_nonoverlapping(bytes.as_ptr(), self.start, length) };
        Ok(length)
    }

    /// As `getcwd`: copies a whole string, into memory from `malloc` if the buffer is null.
    pub fn fill_or_allocate(mut self, text: &[u8]) -> Result<*mut u8, c_int> {
        let text: Vec<u8> = [text, &[0]].concat();
        let is_any_size = self.start.is_null() && self.room == 0;
        if self.room < text.len() && !is_any_size {
            return Err(libc::ERANGE);
        }
        if self.start.is_null() {
            self.room = self.room.max(text.len());
            // SAFETY: it has no preconditions.
            self.start = unsafe { libc::malloc(self.room) }.cast();
        }
        self.fill(&text).map(|_| self.start).map_err(|_| libc::ENOMEM)
    }
}

/// `char *`: room for `PATH_MAX` bytes, or null.
#[repr(transparent)]
pub struct PathBuffer(*mut u8);

impl From<PathBuffer> for Buffer {
    fn from(PathBuffer(start): PathBuffer) -> Self {
        Self { start, room: if start.is_null() { 0 } else { libc::PATH_MAX as usize } }
    }
}

impl<T: Copy> From<Out<T>> for Buffer {
    fn from(Out(start): Out<T>) -> Self {
        Self { start: start.cast(), room: size_of::<T>() }
    }
}
