//! C++ objects with virtual functions: calling theirs, and making ours.

use super::{Frame, Function, Returned, Word};

/// A pointer to a live C++ object whose first word points to its vtable.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Object(Word);

/// A virtual destructor takes two slots, and the second also frees the object.
const DELETING_DESTRUCTOR: usize = 1;

impl Object {
    /// # Safety
    /// `address` must point to such an object for as long as the result is used.
    #[inline]
    pub unsafe fn at(address: Word) -> Self {
        Self(address)
    }

    /// Where it is.
    #[inline]
    pub fn address(self) -> Word {
        self.0
    }

    /// The address of its vtable, which tells its class from others.
    #[inline]
    pub fn class(self) -> Word {
        // SAFETY: the object is live and begins with this pointer.
        unsafe { *(self.0 as *const Word) }
    }

    /// Calls a virtual function with the arguments in `frame`, whose `this` is replaced.
    ///
    /// # Safety
    /// The class must have this slot, and the arguments must suit it.
    #[inline]
    pub unsafe fn call(self, slot: usize, mut frame: Frame) -> Returned {
        frame.words[0] = self.0;
        // SAFETY: the caller's promise.
        unsafe { frame.call(*(self.class() as *const Function).add(slot)) }
    }

    /// [`Object::call`] for up to three integer arguments and an integer result.
    #[inline]
    pub(super) unsafe fn ask(self, slot: usize, [a, b, c]: [Word; 3]) -> Word {
        // SAFETY: the caller's promise.
        unsafe { self.call(slot, Frame::of([0, a, b, c])).0 }
    }

    /// `delete`, for a class whose first virtual function is its destructor.
    pub(super) unsafe fn delete(self) {
        // SAFETY: the caller's promise.
        unsafe { self.ask(DELETING_DESTRUCTOR, [0; 3]) };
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
    pub fn pointer(&'static self) -> Word {
        self.slots.as_ptr() as Word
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
