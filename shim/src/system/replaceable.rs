//! A value that any thread can read without a lock, and that is replaced once in a long while.

use std::marker::PhantomData;
use std::sync::atomic::{AtomicPtr, Ordering};

/// A replaced value is never dropped. So references to it stay valid, and one that an image has
/// brought from another host does not close descriptors or unmap memory that are now the federate's.
pub struct Replaceable<T: Send + Sync> {
    current: AtomicPtr<T>,
    owns: PhantomData<Box<T>>,
}

impl<T: Send + Sync> Replaceable<T> {
    pub const fn empty() -> Self {
        Self { current: AtomicPtr::new(std::ptr::null_mut()), owns: PhantomData }
    }

    #[inline]
    pub fn get(&self) -> Option<&T> {
        // SAFETY: it is null, or a box that is not freed while `self` is borrowed.
        unsafe { self.current.load(Ordering::Acquire).as_ref() }
    }

    pub fn replace(&self, value: T) {
        self.current.store(Box::into_raw(Box::new(value)), Ordering::Release);
    }

    pub fn take(&mut self) -> Option<Box<T>> {
        let current = std::mem::take(self.current.get_mut());
        // SAFETY: it came from a box, and nobody else can reach it any more.
        (!current.is_null()).then(|| unsafe { Box::from_raw(current) })
    }
}

impl<T: Send + Sync> Drop for Replaceable<T> {
    fn drop(&mut self) {
        self.take();
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::sync::Arc;

    #[test]
    fn only_the_last_value_is_dropped() {
        let values = [Arc::new(1), Arc::new(2)];
        let cell = Replaceable::empty();
        cell.replace(Arc::clone(&values[0]));
        let first = cell.get().unwrap();
        cell.replace(Arc::clone(&values[1]));
        assert_eq!((**first, **cell.get().unwrap()), (1, 2));
        drop(cell);
        assert_eq!(values.each_ref().map(Arc::strong_count), [2, 1]);
    }
}
