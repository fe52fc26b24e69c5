//! C++ objects with virtual functions: calling theirs, and making ours.

use std::ptr::NonNull;

use super::frame::{Frame, Function, Returned, Word};

/// The first word of a C++ object. It points to the slots of a vtable, and tells classes apart.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[repr(transparent)]
pub struct Class(*const Function);

// SAFETY: a vtable is constant, and only an `Object` reads through this pointer.
unsafe impl Send for Class {}
// SAFETY: as for `Send`.
unsafe impl Sync for Class {}

impl Class {
    /// Where its slots are.
    #[inline]
    pub fn address(self) -> Word {
        self.0 as Word
    }
}

/// A pointer to a live C++ object with virtual functions.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Object(NonNull<Class>);

/// A virtual destructor takes two slots, and the second also frees the object.
const DELETING_DESTRUCTOR: usize = 1;

impl Object {
    /// The object that a register points to.
    ///
    /// # Safety
    /// `address` must point to such an object for as long as the result is used.
    #[inline]
    pub unsafe fn at(address: Word) -> Self {
        // SAFETY: the caller's promise.
        Self(unsafe { NonNull::new_unchecked(address as *mut Class) })
    }

    /// What a register holds to point to it.
    #[inline]
    pub fn address(self) -> Word {
        self.0.as_ptr() as Word
    }

    /// Its class.
    #[inline]
    pub fn class(self) -> Class {
        // SAFETY: the object is live and begins with this pointer.
        unsafe { self.0.read() }
    }

    /// Calls a virtual function with the arguments in `frame`, whose `this` is replaced.
    ///
    /// # Safety
    /// The class must have this slot, and the arguments must suit it.
    #[inline]
    pub unsafe fn call(self, slot: usize, mut frame: Frame) -> Returned {
        frame.words[0] = self.address();
        // SAFETY: the caller's promise.
        unsafe { frame.call(*self.class().0.add(slot)) }
    }

    /// [`Object::call`] for up to three integer arguments and an integer result.
    #[inline]
    pub(super) unsafe fn ask(self, slot: usize, [a, b, c]: [Word; 3]) -> Word {
        // SAFETY: the caller's promise.
        unsafe { self.call(slot, Frame::of([0, a, b, c])).0 }
    }
}

/// An object that is ours to `delete`.
pub(super) struct Owned(Object);

impl Owned {
    /// `None` for a null pointer.
    ///
    /// # Safety
    /// Any other must be to an object from `new` that nothing else deletes, and whose first virtual
    /// function is its destructor.
    #[inline]
    pub(super) unsafe fn take(address: Word) -> Option<Self> {
        NonNull::new(address as *mut Class).map(|pointer| Self(Object(pointer)))
    }

    /// It must not be used after this is dropped.
    #[inline]
    pub(super) fn object(&self) -> Object {
        self.0
    }

    /// Gives it away, for C++ to delete.
    pub(super) fn release(self) -> Object {
        std::mem::ManuallyDrop::new(self).0
    }
}

impl Drop for Owned {
    fn drop(&mut self) {
        // SAFETY: as promised to `take`.
        unsafe { self.0.ask(DELETING_DESTRUCTOR, [0; 3]) };
    }
}

/// The vtable of a class that is written in Rust. It has no type information.
#[repr(C)]
pub struct Vtable<const N: usize> {
    offset_to_top: Word,
    type_information: Word,
    slots: [Function; N],
}

impl<const N: usize> Vtable<N> {
    /// A vtable with these virtual functions.
    pub const fn new(slots: [Function; N]) -> Self {
        Self { offset_to_top: 0, type_information: 0, slots }
    }

    /// What the first word of each object of the class must hold.
    pub fn pointer(&'static self) -> Class {
        Class(self.slots.as_ptr())
    }
}

/// A [`Vtable`] whose slots are instances of one [`entry_point!`](crate::entry_point), each
/// given the number of its slot.
#[macro_export]
macro_rules! vtable {
    ($function:ident: $($slot:literal)*) => {
        $crate::cxx::Vtable::new([$($function::<$slot>),*])
    };
}
