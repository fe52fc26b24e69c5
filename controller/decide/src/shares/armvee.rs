//! The resource manager of Li, Cai, Turner, Li, Ta and Goh, "Adaptive Resource Provisioning
//! Mechanism in VEEs", with its ARMA model, its naive one, and the fixed caps that it is measured against.
//!
//! The paper has one federation. Here each gets an equal part of the host.

use std::collections::HashMap;

use super::arma::Arma;
use super::caps::{HIGH, LOW, Line, equalise};
use super::pacer::{Observed, Pacer, Share, federations};

struct Federate {
    cap: f64,
    /// The speed that was predicted for that cap, once there has been a measurement.
    predicted: Option<f64>,
    model: Option<Arma>,
}

/// How a federate's speed is predicted from its cap.
#[derive(Clone, Copy, PartialEq, Eq)]
pub enum Variant {
    Arma,
    Naive,
    /// It is not: all caps are equal.
    Fixed,
}

pub struct ArmVee {
    variant: Variant,
    federates: HashMap<u64, Federate>,
}

impl ArmVee {
    pub fn new(variant: Variant) -> Self {
        Self { variant, federates: HashMap::new() }
    }
}

impl Federate {
    /// The prediction stands in for a missing measurement.
    fn next_line(&mut self, measured: Option<f64>, variant: Variant) -> Option<Line> {
        let speed: f64 = measured
            .or(self.predicted)
            .filter(|speed| *speed > 0.0 && variant != Variant::Fixed)?;
        let arma: &mut Arma = self.model.get_or_insert_with(|| Arma::new(self.cap, speed));
        arma.observe(self.cap, speed, measured.is_some());
        // Equation 6.
        let naive = Line { gain: speed / self.cap, offset: 0.0 };
        Some(arma.line().filter(|_| variant == Variant::Arma).unwrap_or(naive))
    }
}

impl Pacer for ArmVee {
    fn shares(&mut self, cores: f64, members: &[Observed]) -> Vec<Share> {
        let mut shares: Vec<Share> = vec![Share::FREE; members.len()];
        let mut before: HashMap<u64, Federate> = std::mem::take(&mut self.federates);
        let federations: Vec<Vec<usize>> = federations(members);
        for indices in &federations {
            let (paced, capped): (Vec<usize>, Vec<usize>) =
                indices.iter().partition(|index| members[**index].is_exempt());
            let part: f64 = cores / federations.len() as f64
                - paced.iter().map(|index| members[*index].used).sum::<f64>();
            let even: f64 = (part / capped.len() as f64).clamp(LOW, HIGH);
            let recall = |index: usize| {
                let new = Federate { cap: even, predicted: None, model: None };
                let mut federate: Federate = before.remove(&members[index].id).unwrap_or(new);
                (index, federate.next_line(members[index].speed, self.variant), federate)
            };
            let capped: Vec<(usize, Option<Line>, Federate)> =
                capped.into_iter().map(recall).collect();
            let lines: Vec<Line> = capped.iter().filter_map(|(_, line, _)| *line).collect();
            let mut caps =
                equalise(&lines, part - even * (capped.len() - lines.len()) as f64).into_iter();
            for (index, line, federate) in capped {
                let cap: f64 = line.and_then(|_| caps.next()).unwrap_or(even);
                shares[index].cap = Some(cap);
                self.federates.insert(
                    members[index].id,
                    Federate { cap, predicted: line.map(|line| line.speed(cap)), ..federate },
                );
            }
        }
        shares
    }
}
