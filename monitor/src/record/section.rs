//! Words that one process writes without waiting and another reads whole: a sequence lock.

use std::sync::atomic::{AtomicU64, Ordering, fence};
use std::time::Duration;

use zerocopy::FromBytes;

/// A writer that was stopped or killed halfway never finishes, so the reader gives up in the end.
const ATTEMPTS: u32 = 20;

#[derive(FromBytes)]
#[repr(C)]
pub(super) struct Section<const N: usize> {
    /// Odd while a write is under way.
    sequence: AtomicU64,
    words: [AtomicU64; N],
}

impl<const N: usize> Section<N> {
    #[inline]
    pub(super) fn write(&self, words: &[u64; N]) {
        let sequence: u64 = self.sequence.load(Ordering::Relaxed);
        self.sequence.store(sequence + 1, Ordering::Relaxed);
        fence(Ordering::Release);
        for (slot, word) in self.words.iter().zip(words) {
            slot.store(*word, Ordering::Relaxed);
        }
        self.sequence.store(sequence + 2, Ordering::Release);
    }

    /// The words of one write or, from a writer that stalled, a mix of its last two.
    pub(super) fn read(&self) -> [u64; N] {
        let mut attempt: u32 = 0;
        loop {
            let before: u64 = self.sequence.load(Ordering::Acquire);
            let words: [u64; N] =
                std::array::from_fn(|index| self.words[index].load(Ordering::Relaxed));
            fence(Ordering::Acquire);
            let whole: bool =
                before.is_multiple_of(2) && before == self.sequence.load(Ordering::Relaxed);
            if whole || attempt == ATTEMPTS {
                return words;
            }
            std::thread::sleep(Duration::from_micros(10 * u64::from(attempt)));
            attempt += 1;
        }
    }
}
