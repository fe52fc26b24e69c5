//! How soon the federations could finish if moves were free and nothing else ran.

use crate::costs::Costs;
use crate::scenario::{Federation, Scenario};

/// Finishing times that no policy is expected to beat, in seconds.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Bound {
    /// If load could be divided freely among all cores.
    pub divided: f64,
    /// If it could, but no federate could use two cores at once. It is never the lower one.
    pub one_core_each: f64,
}

impl Scenario {
    /// The bounds for one seed.
    pub fn bound(&self, seed: u64) -> Bound {
        let mut cores: Vec<f64> = Vec::new();
        let mut nodes: Vec<(f64, f64)> = self.nodes.iter().map(|it| (it.speed, it.cores)).collect();
        nodes.sort_by(|a, b| b.0.total_cmp(&a.0));
        let each =
            nodes.iter().flat_map(|(speed, count)| std::iter::repeat_n(*speed, *count as usize));
        cores.extend(each.take(self.federates.len()));
        let capacity: f64 = nodes.iter().map(|(speed, count)| speed * count).sum();

        // The shortest preemptive schedule on cores of different speeds: the k largest costs need
        // at least the k fastest cores.
        let scheduled = |costs: &mut [f64]| {
            costs.sort_unstable_by(|a, b| b.total_cmp(a));
            let mut work: f64 = 0.0;
            let mut speed: f64 = 0.0;
            let mut seconds: f64 = 0.0;
            for (rank, cost) in costs.iter().enumerate() {
                work += cost;
                speed += cores.get(rank).unwrap_or(&0.0);
                seconds = seconds.max(work / speed);
            }
            seconds
        };
        Bound {
            divided: self.ideal(seed, capacity, |costs| costs.iter().sum::<f64>() / capacity),
            one_core_each: self.ideal(seed, capacity, scheduled),
        }
    }

    /// No federation ends sooner than it would alone, and together they cannot outrun the cores.
    fn ideal(&self, seed: u64, capacity: f64, step_time: impl Fn(&mut [f64]) -> f64) -> f64 {
        let mut latest: f64 = 0.0;
        let mut work: f64 = 0.0;
        for Federation { steps, start, sync, members, .. } in &self.federations {
            let mut costs: Vec<Costs> =
                members.clone().map(|it| Costs::new(self, it, seed)).collect();
            let mut now: f64 = *start;
            let mut drawn: Vec<f64> = Vec::new();
            for step in 0..*steps {
                drawn.clear();
                drawn.extend(costs.iter_mut().map(|costs| costs.of(step, now)));
                work += drawn.iter().sum::<f64>();
                now += step_time(&mut drawn) + sync;
            }
            latest = latest.max(now);
        }
        latest.max(work / capacity)
    }
}
