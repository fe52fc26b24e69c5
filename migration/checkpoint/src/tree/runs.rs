//! Finds stretches of pages.

use std::io;
use std::ops::Range;

use crate::mapping::PAGE;

/// The runs of answers that are true, as ranges of indices.
pub fn runs(answers: impl IntoIterator<Item = bool>) -> Vec<Range<usize>> {
    let mut runs: Vec<Range<usize>> = Vec::new();
    for (index, _) in answers.into_iter().enumerate().filter(|(_, answer)| *answer) {
        match runs.last_mut() {
            Some(last) if last.end == index => last.end += 1,
            _ => runs.push(index..index + 1),
        }
    }
    runs
}

/// Gives `sink` each stretch of pages that are not zero, with its offset.
pub fn without_zero_pages(
    bytes: &[u8],
    mut sink: impl FnMut(u64, &[u8]) -> io::Result<()>,
) -> io::Result<()> {
    const SIZE: usize = PAGE as usize;
    for run in runs(bytes.chunks(SIZE).map(|page| *page != [0; SIZE][..page.len()])) {
        sink((run.start * SIZE) as u64, &bytes[run.start * SIZE..bytes.len().min(run.end * SIZE)])?;
    }
    Ok(())
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    proptest! {
        #[test]
        fn the_parts_that_are_kept_give_the_bytes_back_and_have_no_zero_page(
            length in 1usize..40_000,
            marks in proptest::collection::vec(any::<prop::sample::Index>(), 0..6),
        ) {
            let mut bytes = vec![0u8; length];
            marks.iter().for_each(|mark| bytes[mark.index(length)] = 1);
            let mut copy = vec![0u8; length];
            without_zero_pages(&bytes, |at, part| {
                assert!(part.chunks(PAGE as usize).all(|page| page.contains(&1)));
                copy[at as usize..][..part.len()].copy_from_slice(part);
                Ok(())
            }).unwrap();
            prop_assert_eq!(copy, bytes);
        }
    }
}
