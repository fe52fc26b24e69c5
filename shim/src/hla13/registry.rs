//! Finds our state for an `RTIambassador` by that object's address, without a lock.

use std::marker::PhantomData;
use std::sync::Arc;
use std::sync::atomic::{AtomicPtr, AtomicU64, AtomicUsize, Ordering};

/// The most ambassadors that are measured in one process at a time.
pub const CAPACITY: usize = 64;

pub struct Registry<T> {
    slots: [Slot<T>; CAPACITY],
    /// How many slots have ever been used.
    used: AtomicUsize,
    owns: PhantomData<Arc<T>>,
}

struct Slot<T> {
    /// Zero while the slot is free.
    address: AtomicU64,
    /// Null, or from `Arc::into_raw`.
    value: AtomicPtr<T>,
}

impl<T> Registry<T> {
    pub const fn new() -> Self {
        Self {
            slots: [const {
                Slot { address: AtomicU64::new(0), value: AtomicPtr::new(std::ptr::null_mut()) }
            }; CAPACITY],
            used: AtomicUsize::new(0),
            owns: PhantomData,
        }
    }

    #[inline]
    fn slot(&self, address: u64) -> Option<&Slot<T>> {
        let mut used = self.slots.iter().take(self.used.load(Ordering::Acquire));
        used.find(|slot| slot.address.load(Ordering::Acquire) == address)
    }

    /// Says whether there was room.
    pub fn add(&self, address: u64, value: Arc<T>) -> bool {
        // An earlier one at this address was never destroyed, or its destructor threw.
        drop(self.remove(address));
        let claim = |slot: &Slot<T>| {
            slot.address.compare_exchange(0, address, Ordering::AcqRel, Ordering::Relaxed).is_ok()
        };
        let Some(index) = self.slots.iter().position(claim) else { return false };
        self.slots[index].value.store(Arc::into_raw(value).cast_mut(), Ordering::Release);
        self.used.fetch_max(index + 1, Ordering::Release);
        true
    }

    /// # Safety
    /// The result must not be used once that address has been removed or added again.
    #[inline]
    pub unsafe fn find(&self, address: u64) -> Option<&T> {
        // SAFETY: the slot owns it until `remove`.
        unsafe { self.slot(address)?.value.load(Ordering::Acquire).as_ref() }
    }

    pub fn remove(&self, address: u64) -> Option<Arc<T>> {
        let slot = self.slot(address)?;
        let value = slot.value.swap(std::ptr::null_mut(), Ordering::AcqRel);
        slot.address.store(0, Ordering::Release);
        // SAFETY: it came from `Arc::into_raw`, and only we have swapped it out.
        (!value.is_null()).then(|| unsafe { Arc::from_raw(value) })
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_full_registry_refuses_until_a_slot_is_freed_and_keeps_nothing_that_was_replaced() {
        let registry = Registry::new();
        let value = Arc::new(());
        assert!((1..=CAPACITY as u64).all(|address| registry.add(address, Arc::clone(&value))));
        assert!(!registry.add(100, Arc::clone(&value)));
        assert!(registry.add(1, Arc::clone(&value)));
        assert!(registry.remove(2).is_some() && registry.remove(2).is_none());
        assert!(registry.add(100, Arc::clone(&value)));
        assert_eq!(Arc::strong_count(&value), CAPACITY + 1);
    }
}
