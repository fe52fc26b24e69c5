//! Smooths each federate's work, and learns how noisy the measurements are.
//!
//! When a federation's pace changes, all its demands change with it. That is no noise, so what is
//! remembered is first scaled to the present pace.

use std::collections::HashMap;

use super::persistence::{Past, Persistence};
use crate::numbers::{divisor, median, sane};
use crate::placement::measured_work;
use crate::situation::{Federate, Situation, known};

/// The weight of the newest measurement, once there are a few.
const LEAST_WEIGHT: f64 = 0.3;

/// Work that changes by more than this factor has really changed, and its past is dropped.
const JUMP: f64 = 1.5;

/// The deviation of a host's measured work until it has been seen, and how fast it is learnt.
const FIRST_NOISE: f64 = 0.07;
const LEAST_NOISE_WEIGHT: f64 = 0.1;

/// A normal distribution's deviation, over its median deviation.
const MEDIAN_TO_DEVIATION: f64 = 1.48;

#[derive(Clone, Copy)]
struct Estimate {
    work: f64,
    samples: u32,
    past: Past,
}

#[derive(Default)]
pub struct Work {
    estimates: HashMap<u64, Estimate>,
    /// Of a host's work in one cycle, as a part of it, and from how many cycles that is known.
    variance: Option<(f64, u32)>,
    /// The part of that variance which smoothing leaves.
    left: f64,
    persistence: Persistence,
}

/// The work of some federates: now, and as remembered.
type Sums = (f64, f64);

impl Work {
    pub fn estimate(&mut self, situation: &Situation) -> Vec<f64> {
        let mut work: Vec<f64> = measured_work(situation);
        let settled = |federate: &Federate| situation.hosts[federate.host].forecast.is_some();
        let before: Vec<Option<Estimate>> =
            situation.federates.iter().map(|one| self.estimates.get(&one.id).copied()).collect();

        let mut paces: HashMap<u64, Sums> = HashMap::new();
        for (index, federate) in known(situation).filter(|(_, federate)| settled(federate)) {
            if let Some(old) = before[index] {
                let sums: &mut Sums = paces.entry(federate.federation).or_default();
                *sums = (sums.0 + work[index], sums.1 + old.work);
            }
        }

        let mut estimates: Vec<(usize, Estimate)> = Vec::new();
        let mut hosts: Vec<Sums> = vec![(0.0, 0.0); situation.hosts.len()];
        let mut left: f64 = 0.0;
        let mut total: f64 = 0.0;
        for (index, federate) in known(situation) {
            let pace: f64 =
                paces.get(&federate.federation).map_or(1.0, |(now, old)| divisor(now / old));
            let old: Option<Estimate> =
                before[index].map(|old| Estimate { work: sane(old.work * pace), ..old });
            let new: Estimate = match (old, settled(federate)) {
                (None, false) => continue,
                (Some(old), false) => old,
                (None, true) => Estimate { work: work[index], samples: 1, past: Past::default() },
                (Some(old), true) => {
                    let sums: &mut Sums = &mut hosts[federate.host];
                    *sums = (sums.0 + work[index], sums.1 + old.work);
                    old.updated(work[index])
                }
            };
            estimates.push((index, new));
            left += new.work / f64::from(new.samples).min(2.0 / LEAST_WEIGHT - 1.0);
            total += new.work;
        }
        self.left = if total > 0.0 { sane(left / total) } else { 1.0 };
        self.learn_noise(&hosts);
        self.expect(situation, estimates, &mut work);
        work
    }

    /// Replaces measured work with what is expected to last of it, and keeps the estimates.
    fn expect(
        &mut self,
        situation: &Situation,
        mut estimates: Vec<(usize, Estimate)>,
        work: &mut [f64],
    ) {
        let mut totals: HashMap<u64, (f64, f64)> = HashMap::new();
        for (index, estimate) in &estimates {
            let (total, count) = totals.entry(situation.federates[*index].federation).or_default();
            *total += estimate.work;
            *count += 1.0;
        }
        let mut means: Vec<f64> = Vec::new();
        for (index, estimate) in &mut estimates {
            let federate: &Federate = &situation.federates[*index];
            let (total, count): (f64, f64) = totals[&federate.federation];
            let mean: f64 = sane(total / count);
            let part = |work: f64| sane(work / mean).min(count);
            let latest: Option<f64> =
                situation.hosts[federate.host].forecast.map(|_| part(work[*index]));
            if mean > 0.0 {
                self.persistence.observe(&mut estimate.past, latest, part(estimate.work));
            }
            means.push(mean);
        }
        self.persistence.fit();
        self.estimates.clear();
        for ((index, estimate), mean) in estimates.into_iter().zip(means) {
            let expected: Option<f64> = self.persistence.expected(&estimate.past);
            work[index] = expected.map_or(estimate.work, |part| sane(part * mean));
            self.estimates.insert(situation.federates[index].id, estimate);
        }
    }

    /// The part of a difference between loads that lasts.
    pub fn lasting(&self) -> f64 {
        self.persistence.lasting()
    }

    /// The deviation of a host's work from one cycle to the next, as a part of it.
    pub fn noise(&self) -> f64 {
        self.variance.map_or(FIRST_NOISE, |(variance, _)| variance.sqrt())
    }

    fn learn_noise(&mut self, hosts: &[Sums]) {
        let busy = hosts.iter().filter(|(_, old)| *old > 0.0);
        let surprises: Vec<f64> = busy.map(|(now, old)| sane((now / old - 1.0).abs())).collect();
        // With one host, noise cannot be told from a change of pace.
        let count = surprises.len() as f64;
        if count < 2.0 {
            return;
        }
        // Scaling to the present pace has hidden one host's worth of the noise.
        let seen: f64 =
            (MEDIAN_TO_DEVIATION * median(surprises)).min(1.0).powi(2) * count / (count - 1.0);
        let (old, cycles): (f64, u32) = self.variance.unwrap_or((FIRST_NOISE.powi(2), 0));
        // Many hosts show in one cycle what two show in many.
        let weight: f64 =
            LEAST_NOISE_WEIGHT.max(1.0 / (f64::from(cycles) + 3.0)).max(count / (count + 20.0));
        self.variance = Some((old + weight * (seen - old), cycles.saturating_add(1)));
    }

    /// The deviation of a host's estimated work, as a part of it.
    pub fn error(&self) -> f64 {
        self.noise() * self.left.sqrt() * self.lasting()
    }
}

impl Estimate {
    fn updated(self, measured: f64) -> Self {
        let jumped: bool = measured > JUMP * self.work || self.work > JUMP * measured;
        let samples: u32 = if jumped { 1 } else { self.samples.saturating_add(1) };
        let weight: f64 = LEAST_WEIGHT.max(1.0 / f64::from(samples));
        Self { work: self.work + weight * (measured - self.work), samples, ..self }
    }
}
