//! Turns a recorded run into a scenario, to try it with other hosts or policies.

mod recording;
mod text;

use std::path::Path;

use anyhow::{Context, Result, anyhow, ensure};
use paceline_history::{Reader, Record};
use paceline_text::plain;

use self::recording::Recording;
use crate::Scenario;
use crate::scenario::Names;

/// Which run of a history to take. By default it is the last, with all its federations.
#[derive(Clone, Debug, Default)]
pub struct WhatIf {
    /// Take the last run of this federation alone.
    pub federation: Option<String>,
    /// The true number of steps, if it is known. A history lacks those after its last sample.
    pub steps: Option<u32>,
}

impl WhatIf {
    /// The text of a scenario, from a runtime folder, a history folder or one segment.
    pub fn scenario(&self, place: &Path) -> Result<String> {
        let mut recording = Recording::default();
        let mut federations: std::collections::BTreeSet<String> = Default::default();
        for record in Reader::open(place)? {
            match record? {
                Record::Sample(mut sample) => {
                    if let Some(wanted) = &self.federation {
                        federations.extend(sample.federates.iter().map(|it| it.federation.clone()));
                        sample.federates.retain(|federate| federate.federation == *wanted);
                    }
                    recording.sample(sample);
                }
                Record::Event(event) => recording.event(&event),
            }
        }
        let described = || {
            if let Some(wanted) = self.federation.as_ref().filter(|_| !federations.is_empty()) {
                let known: Vec<(&str, ())> = federations.iter().map(|name| (&**name, ())).collect();
                Names::of("federation", &known)
                    .lookup(wanted)
                    .map_err(|it| anyhow!(plain(&it.to_string())))?;
            }
            ensure!(
                recording.federates.values().any(|seen| seen.last.steps > 0),
                "no federate advanced in time in the last run recorded there; \
                 run a federation for a few cycles under this controller first"
            );
            let text: String = text::write(&recording, self.steps)?;
            Scenario::from_text(&text)
                .map_err(|error| anyhow!("its run makes no scenario: {error}"))?;
            Ok(text)
        };
        described().with_context(|| place.display().to_string())
    }
}
