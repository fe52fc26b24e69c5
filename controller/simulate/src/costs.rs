//! What each step costs a federate, as a run goes on.

use crate::random::{Purpose, Random};
use crate::scenario::{Cost, Scenario};

/// One federate's costs. For one seed they depend only on the clock or the step, never on a policy.
pub struct Costs<'a> {
    source: &'a Cost,
    random: Random,
    present: f64,
    until: f64,
}

impl<'a> Costs<'a> {
    pub fn new(scenario: &'a Scenario, federate: usize, seed: u64) -> Self {
        let source: &Cost = &scenario.federates[federate].cost;
        let mut random = Random::new(seed, Purpose::Cost, federate);
        let start: f64 = scenario.federations[scenario.federates[federate].federation].start;
        let (present, until): (f64, f64) = match source {
            // The first switch comes part of the way through, so that federates are not in phase.
            Cost::Drawn { cost, switch } => (
                cost.draw(&mut random),
                switch.map_or(f64::INFINITY, |it| start + it.draw(&mut random) * random.unit()),
            ),
            Cost::ByStep(_) => (0.0, f64::INFINITY),
        };
        Self { source, random, present, until }
    }

    /// The cost of the step, counted from 0, that the federation begins now.
    pub fn of(&mut self, step: u32, now: f64) -> f64 {
        match self.source {
            Cost::ByStep(schedule) => schedule.at(step.into()),
            Cost::Drawn { switch: None, .. } => self.present,
            Cost::Drawn { cost, switch: Some(switch) } => {
                // Thousands of costs may begin and end within one step. No step uses those, so they are skipped.
                if now - self.until > 1000.0 * switch.mean() {
                    self.until = now;
                }
                while self.until <= now {
                    self.present = cost.draw(&mut self.random);
                    self.until += switch.draw(&mut self.random);
                }
                self.present
            }
        }
    }
}
