//! Changes to a file that touch only the bytes which differ, since another program may own the rest.

use std::fs::File;
use std::io;
use std::ops::Range;
use std::os::unix::fs::FileExt;

use paceline_hla::Bytes;
use rustix::fs::{FallocateFlags, fallocate};
use rustix::io::Errno;
use serde::{Deserialize, Serialize};

use super::scatter::write_runs;

/// With more runs of changed bytes than this, as in binary data, a call for each is too slow.
const FEW_RUNS: usize = 64;

/// The difference between two versions of a part of a file.
#[derive(Clone, Debug, Serialize, Deserialize)]
pub struct Patch {
    offset: u64,
    /// What was there. Past its end, that was zeros or nothing.
    old: Bytes,
    new: Bytes,
    /// The file is at least this long afterwards.
    length: u64,
}

impl Patch {
    /// `None` if the two are the same.
    pub fn between(offset: u64, old: &[u8], new: &[u8]) -> Option<Self> {
        if old.starts_with(new) {
            return None;
        }
        let differs = |index: &usize| new[*index] != byte(old, *index);
        let start = (0..new.len()).find(differs).unwrap_or(0);
        let end = (0..new.len()).rfind(differs).map_or(0, |last| last + 1);
        Some(Self {
            offset: offset + start as u64,
            old: old[start.min(old.len())..end.min(old.len())].to_vec().into(),
            new: new[start..end].to_vec().into(),
            length: if new.len() > old.len() { offset + new.len() as u64 } else { 0 },
        })
    }

    /// The part of the file that it may change.
    pub fn span(&self) -> Range<u64> {
        self.offset..self.offset.saturating_add(self.new.len() as u64)
    }

    /// The length of the file that it makes sure of.
    pub fn length(&self) -> u64 {
        self.length
    }

    /// Whether it changes a byte that was not zero.
    pub fn overwrites(&self) -> bool {
        self.old.iter().zip(self.new.iter()).any(|(old, new)| old != new && *old != 0)
    }

    /// Whether it would replace a byte that someone else has changed. `present` is what its span holds.
    pub fn conflicts_with(&self, present: &[u8]) -> bool {
        let conflicts = |(index, (present, new)): (usize, (&u8, &u8))| {
            let old = byte(&self.old, index);
            *new != old && *present != old && present != new
        };
        *present != **self.old && present.iter().zip(self.new.iter()).enumerate().any(conflicts)
    }

    /// Writes it to a file that is not in append mode. Doing so twice does no harm.
    pub fn apply(&self, file: &File) -> io::Result<()> {
        let runs = self.runs();
        let scatter = || {
            grow(file, self.span().end)?;
            write_runs(file, self.offset, &self.new, &runs)
        };
        if runs.len() <= FEW_RUNS || scatter().is_err() {
            for run in runs {
                file.write_all_at(&self.new[run.clone()], self.span().start + run.start as u64)?;
            }
        }
        grow(file, self.length)
    }

    /// Writes all of its span, to a file that nobody else writes.
    pub fn apply_alone(&self, file: &File) -> io::Result<()> {
        file.write_all_at(&self.new, self.offset).and_then(|()| grow(file, self.length))
    }

    fn runs(&self) -> Vec<Range<usize>> {
        let mut runs: Vec<Range<usize>> = Vec::new();
        for (index, new) in self.new.iter().enumerate() {
            match runs.last_mut() {
                _ if *new == byte(&self.old, index) => {}
                Some(run) if run.end == index => run.end += 1,
                _ => runs.push(index..index + 1),
            }
        }
        runs
    }
}

fn byte(bytes: &[u8], index: usize) -> u8 {
    bytes.get(index).copied().unwrap_or(0)
}

/// Makes a file at least this long. Unlike `ftruncate`, that cannot cut what another has just added.
pub fn grow(file: &File, length: u64) -> io::Result<()> {
    if length == 0 || file.metadata()?.len() >= length {
        return Ok(());
    }
    match fallocate(file, FallocateFlags::empty(), length - 1, 1) {
        Err(Errno::OPNOTSUPP) => file.write_all_at(&[0], length - 1),
        result => Ok(result?),
    }
}

#[cfg(test)]
mod tests {
    use proptest::collection::vec;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;
    use crate::files::read_at;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn a_patch_writes_the_bytes_that_changed_and_keeps_all_that_another_wrote(
            [old, new, theirs] in [vec(0..3u8, 0..6000), vec(0..3u8, 1..6000), vec(0..3u8, 0..6000)],
            short in any::<bool>(),
            offset in 0..9000u64,
        ) {
            let new = if short { &new[..new.len().min(20)] } else { &new };
            let file = tempfile::tempfile().unwrap();
            file.set_len(offset).unwrap();
            file.write_all_at(&old, offset).unwrap();
            file.write_all_at(&theirs, offset).unwrap();
            let present = read_at(&file, offset, 9000).unwrap();
            let is_changed = |index: usize| index < new.len() && new[index] != byte(&old, index);
            let merged = |index| if is_changed(index) { new[index] } else { byte(&present, index) };
            let expected = Vec::from_iter((0..present.len().max(new.len())).map(merged));
            let is_lost = |at: usize| present[at] != byte(&old, at) && present[at] != expected[at];

            let mut conflicts = false;
            if let Some(patch) = Patch::between(offset, &old, new) {
                let span = patch.span();
                let held = read_at(&file, span.start, span.end - span.start).unwrap();
                conflicts = patch.conflicts_with(&held);
                patch.apply(&file).unwrap();
            }
            prop_assert_eq!(&read_at(&file, offset, 9000).unwrap(), &expected);
            prop_assert_eq!(conflicts, (0..present.len()).any(is_lost));
        }
    }
}
