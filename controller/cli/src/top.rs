//! `paceline top`: a controller as the live view's source.

use std::collections::BTreeMap;

use anyhow::Result;
use paceline_daemon::{Selector, client};
use paceline_history::Federate;
use paceline_hla::Service;
use paceline_monitor::RuntimeDir;
use paceline_view::top::{Snapshot, Source};

struct Controller<'a>(&'a RuntimeDir);

pub fn run(dir: &RuntimeDir) -> Result<()> {
    paceline_view::top::run(&Controller(dir))
}

impl Source for Controller<'_> {
    fn snapshot(&self) -> Result<Snapshot> {
        let (sample, events) = client::news(self.0)?;
        Ok(Snapshot { sample, events })
    }

    fn calls(&self, federate: &Federate) -> Result<Vec<(String, u64)>> {
        let names = Service::ALL.iter().map(|service| service.row().name.to_owned());
        let mut calls: BTreeMap<String, u64> = BTreeMap::new();
        // Overloads of one name count together.
        for (name, count) in names.zip(client::calls(self.0, Selector::from(federate))?) {
            *calls.entry(name).or_default() += count;
        }
        Ok(calls.into_iter().filter(|(_, count)| *count > 0).collect())
    }

    fn migrate(&self, federate: &Federate, to: &str) -> Result<()> {
        client::migrate(self.0, Selector::from(federate), to)?;
        Ok(())
    }
}
