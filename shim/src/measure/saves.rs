//! What a federation's restore leaves known of a federate's time management.

use std::collections::VecDeque;

use paceline_monitor::TimeManagement;

/// How many saves are remembered.
const MOST_SAVES: usize = 64;

/// The time management at each save that this process took part in.
#[derive(Default)]
pub struct Saves {
    /// By label, the oldest first.
    taken: VecDeque<(Vec<u8>, TimeManagement)>,
    /// That of the save which is being restored.
    restoring: TimeManagement,
}

impl Saves {
    pub fn save(&mut self, label: Vec<u8>, current: TimeManagement) {
        if self.taken.len() == MOST_SAVES {
            self.taken.pop_front();
        }
        self.taken.push_back((label, current));
    }

    pub fn begin_restore(&mut self, label: &[u8]) {
        let save = self.taken.iter().rfind(|(taken, _)| taken == label);
        self.restoring = save.map(|(_, saved)| *saved).unwrap_or_default();
    }

    /// Some RTIs restore time management and some do not, so only what has not changed is known.
    pub fn end_restore(&mut self, current: TimeManagement) -> TimeManagement {
        let saved = std::mem::take(&mut self.restoring);
        TimeManagement {
            regulating: current.regulating.filter(|_| current.regulating == saved.regulating),
            constrained: current.constrained.filter(|_| current.constrained == saved.constrained),
            lookahead: current.lookahead.filter(|_| current.lookahead == saved.lookahead),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn a_restore_leaves_known_only_what_is_as_it_was_at_the_save() {
        let mut saves = Saves::default();
        saves.save(b"first".to_vec(), TimeManagement::OFF);
        let current = TimeManagement { regulating: Some(true), ..TimeManagement::OFF };
        saves.save(b"second".to_vec(), current);
        let restored = ["first", "second", "of another run"].map(|label| {
            saves.begin_restore(label.as_bytes());
            let restored = saves.end_restore(current);
            (restored.regulating, restored.constrained)
        });
        assert_eq!(restored, [(None, Some(false)), (Some(true), Some(false)), (None, None)]);
    }
}
