//! A value that any thread can read without a lock, and that is replaced once in a long while.

use std::marker::PhantomData;
use std::sync::atomic::{AtomicPtr, Ordering};

/// A replaced value is kept until the cell is dropped, so references to it stay valid. It also stays
/// reachable, or LeakSanitizer would fail the federate for it.
pub struct Replaceable<T: Send + Sync> {
    current: AtomicPtr<Version<T>>,
    owns: PhantomData<Box<T>>,
}

struct Version<T> {
    value: T,
    previous: AtomicPtr<Self>,
}

impl<T: Send + Sync> Replaceable<T> {
    pub const fn empty() -> Self {
        Self { current: AtomicPtr::new(std::ptr::null_mut()), owns: PhantomData }
    }

    #[inline]
    pub fn get(&self) -> Option<&T> {
        // SAFETY: it is null, or a box that is not freed while `self` is borrowed.
        unsafe { self.current.load(Ordering::Acquire).as_ref() }.map(|version| &version.value)
    }

    pub fn replace(&self, value: T) {
        let new = Box::into_raw(Box::new(Version { value, previous: AtomicPtr::default() }));
        let previous = self.current.swap(new, Ordering::AcqRel);
        // SAFETY: as in `get`.
        unsafe { &*new }.previous.store(previous, Ordering::Relaxed);
    }
}

impl<T: Send + Sync> Drop for Replaceable<T> {
    fn drop(&mut self) {
        let mut next = *self.current.get_mut();
        while !next.is_null() {
            // SAFETY: it came from a box, and nobody else can reach it any more.
            next = unsafe { Box::from_raw(next) }.previous.into_inner();
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::sync::Arc;

    #[test]
    fn a_replaced_value_lives_as_long_as_the_cell() {
        let values = [Arc::new(1), Arc::new(2)];
        let cell = Replaceable::empty();
        cell.replace(Arc::clone(&values[0]));
        let first = cell.get().unwrap();
        cell.replace(Arc::clone(&values[1]));
        assert_eq!((**first, **cell.get().unwrap()), (1, 2));
        drop(cell);
        assert_eq!(values.each_ref().map(Arc::strong_count), [1, 1]);
    }
}
