//! A guest's proxies for the `Region` objects at home. Every call on one crosses the link.

use std::collections::HashMap;

use paceline_hla::RegionId;
use paceline_hla::cxx::{Class, Region, Regions};
use parking_lot::Mutex;

/// A proxy is an object whose first word points to our vtable.
pub struct RegionProxies {
    class: Class,
    proxies: Mutex<HashMap<RegionId, Region>>,
}

impl RegionProxies {
    /// # Safety
    /// The class must have a region's slots.
    pub unsafe fn new(class: Class) -> Self {
        Self { class, proxies: Mutex::default() }
    }

    /// Its one word is not freed, so that a stale pointer does no harm.
    pub fn remove(&self, id: RegionId) {
        self.proxies.lock().remove(&id);
    }

    /// Turns an image's copy of one of the RTI's regions into the proxy for its original.
    ///
    /// # Safety
    /// `region` must be such a copy.
    pub unsafe fn adopt(&self, region: Region) {
        // SAFETY: the caller's promise.
        unsafe { region.set_class(self.class) };
        self.proxies.lock().insert(RegionId(region.address()), region);
    }
}

// SAFETY: a proxy is never freed.
unsafe impl Regions for RegionProxies {
    fn id(&self, region: Region) -> Option<RegionId> {
        self.proxies.lock().iter().find(|(_, proxy)| **proxy == region).map(|(id, _)| *id)
    }

    fn region(&self, id: RegionId) -> Option<Region> {
        // SAFETY: the promise made to `new`.
        let new = || unsafe { Region::leak(self.class) };
        Some(*self.proxies.lock().entry(id).or_insert_with(new))
    }
}
