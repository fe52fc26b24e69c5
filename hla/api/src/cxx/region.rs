//! `RTI::Region` objects, and their names on the wire.

use std::ptr::NonNull;

use super::frame::{Frame, Returned, Word};
use super::object::{Class, Object};
use crate::{RegionId, RegionMethod};

/// A pointer to an `RTI::Region`, which may have been deleted since.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash)]
#[repr(transparent)]
pub struct Region(NonNull<Class>);

// SAFETY: nothing safe reads through the pointer.
unsafe impl Send for Region {}
// SAFETY: as for `Send`.
unsafe impl Sync for Region {}

impl Region {
    /// The region that a register points to, unless that is null.
    ///
    /// # Safety
    /// `address` must be null, or point to a region.
    pub unsafe fn at(address: Word) -> Option<Self> {
        NonNull::new(address as *mut Class).map(Self)
    }

    /// A new region of a class that is written in Rust and has no fields. It is never freed, so a
    /// stale pointer to it does no harm.
    ///
    /// # Safety
    /// The class must have a region's slots.
    pub unsafe fn leak(class: Class) -> Self {
        Self(NonNull::from(Box::leak(Box::new(class))))
    }

    /// What a register holds to point to it.
    pub fn address(self) -> Word {
        self.0.as_ptr() as Word
    }

    /// Gives it another class, whose functions C++ calls from now on.
    ///
    /// # Safety
    /// It must be live and not in use, and the class must be as for [`Region::leak`].
    pub unsafe fn set_class(self, class: Class) {
        // SAFETY: the caller's promise.
        unsafe { self.0.write(class) }
    }

    /// Calls one of its methods with the arguments in `frame`, whose `this` is replaced.
    ///
    /// # Safety
    /// It must be live, and the arguments must suit the method.
    pub unsafe fn call(self, method: RegionMethod, frame: &Frame) -> Returned {
        let slot = RegionMethod::FIRST_SLOT + method as usize;
        // SAFETY: the caller's promise.
        unsafe { Object::at(self.address()).call(slot, *frame) }
    }
}

/// Maps between the regions of this process and their names on the wire.
///
/// # Safety
/// [`Regions::region`] must give no region that has been freed, whatever name it is asked for.
/// Names come from other processes, and what it gives is passed to C++.
pub unsafe trait Regions {
    /// The name of a region.
    fn id(&self, region: Region) -> Option<RegionId>;
    /// The region with this name.
    fn region(&self, id: RegionId) -> Option<Region>;
}

/// For an RTI that has no regions.
pub struct NoRegions;

// SAFETY: it gives no region.
unsafe impl Regions for NoRegions {
    fn id(&self, _: Region) -> Option<RegionId> {
        None
    }

    fn region(&self, _: RegionId) -> Option<Region> {
        None
    }
}
