//! Finds our state for an `RTIambassador`, without a lock.

use std::sync::Arc;
use std::sync::atomic::{AtomicPtr, AtomicU64, AtomicUsize, Ordering};

use paceline_hla::cxx::Word;

use crate::hla13::ambassador::Ambassador;

/// The most ambassadors that are measured in one process at a time.
pub const CAPACITY: usize = 64;

struct Slot {
    this: AtomicU64,
    state: AtomicPtr<Ambassador>,
}

static SLOTS: [Slot; CAPACITY] =
    [const { Slot { this: AtomicU64::new(0), state: AtomicPtr::new(std::ptr::null_mut()) } };
        CAPACITY];

/// How many slots have ever been used.
static USED: AtomicUsize = AtomicUsize::new(0);

#[inline]
fn slot(this: Word) -> Option<&'static Slot> {
    SLOTS
        .iter()
        .take(USED.load(Ordering::Acquire))
        .find(|slot| slot.this.load(Ordering::Acquire) == this)
}

/// Says whether there was room.
pub fn add(ambassador: Arc<Ambassador>) -> bool {
    // An earlier one at this address was never destroyed, or its destructor threw.
    drop(remove(ambassador.this));
    let claim = |slot: &Slot| {
        slot.this.compare_exchange(0, ambassador.this, Ordering::AcqRel, Ordering::Relaxed).is_ok()
    };
    let Some(index) = SLOTS.iter().position(claim) else { return false };
    SLOTS[index].state.store(Arc::into_raw(ambassador).cast_mut(), Ordering::Release);
    USED.fetch_max(index + 1, Ordering::Release);
    true
}

/// # Safety
/// The result must not be used once that `RTIambassador` is destroyed.
#[inline]
pub unsafe fn find<'a>(this: Word) -> Option<&'a Ambassador> {
    // SAFETY: the slot owns it until `remove`.
    unsafe { slot(this)?.state.load(Ordering::Acquire).as_ref() }
}

/// Keeps an ambassador that was found here alive.
pub fn share(ambassador: &Ambassador) -> Arc<Ambassador> {
    // SAFETY: every ambassador lives in an `Arc`, and this one is live.
    unsafe {
        Arc::increment_strong_count(ambassador);
        Arc::from_raw(ambassador)
    }
}

pub fn remove(this: Word) -> Option<Arc<Ambassador>> {
    let slot: &Slot = slot(this)?;
    let state: *mut Ambassador = slot.state.swap(std::ptr::null_mut(), Ordering::AcqRel);
    slot.this.store(0, Ordering::Release);
    // SAFETY: it came from `Arc::into_raw`, and only we have swapped it out.
    (!state.is_null()).then(|| unsafe { Arc::from_raw(state) })
}
