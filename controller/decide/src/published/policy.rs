//! What a published policy is given, and what it answers.

/// One host at one horizon.
#[derive(Clone, Copy, Debug)]
pub struct Side {
    pub host: usize,
    /// Its forecast load.
    pub load: f64,
    /// Where that is heading: the long forecast less the short.
    pub trend: f64,
    pub federates: usize,
}

/// The hosts that are being matched, at one horizon.
#[derive(Clone, Debug)]
pub struct Field {
    /// An index into a host's forecast.
    pub horizon: usize,
    /// The most loaded first.
    pub sources: Vec<Side>,
    /// The least loaded first.
    pub destinations: Vec<Side>,
    pub mean: f64,
    /// The balanced band reaches this far each side of the mean, and a host's band of its load.
    pub tolerance: f64,
    pub lowest: f64,
    pub highest: f64,
}

impl Field {
    pub fn overloaded(&self, side: &Side) -> bool {
        side.load > self.mean + self.tolerance
    }

    pub fn underloaded(&self, side: &Side) -> bool {
        side.load < self.mean - self.tolerance
    }

    /// Whether the pair lies on the two sides of the balanced band.
    pub fn straddles(&self, source: &Side, destination: &Side) -> bool {
        self.overloaded(source) && self.underloaded(destination)
    }

    /// Whether a host's band does not touch the balanced band. An earlier paper by the same
    /// authors uses the word for the opposite.
    pub fn safe(&self, side: &Side) -> bool {
        (side.load - self.mean).abs() > 2.0 * self.tolerance
    }
}

/// Two hosts, and how many federates should go from one to the other.
#[derive(Clone, Copy, Debug)]
pub struct Pair {
    pub source: Side,
    pub destination: Side,
    pub horizon: usize,
    pub federates: usize,
}

/// Says which hosts to pair.
pub trait Policy: Send {
    /// How many federates should move between these two.
    fn federates(&self, source: &Side, destination: &Side, field: &Field) -> usize;

    /// The pairs that it approves, the best first. The cycle skips those with a host that is taken.
    fn pairs(&mut self, fields: &[Field]) -> Vec<Pair> {
        fields.iter().flat_map(|field| approved(self, field)).collect()
    }
}

/// The pairs for which a policy would move a federate.
pub fn approved(policy: &(impl Policy + ?Sized), field: &Field) -> Vec<Pair> {
    let pairs = field.sources.iter().flat_map(|&source| {
        let lower = field.destinations.iter().take_while(move |other| other.load < source.load);
        lower.map(move |&destination| {
            let federates: usize = policy.federates(&source, &destination, field);
            Pair { source, destination, horizon: field.horizon, federates }
        })
    });
    pairs.filter(|pair| pair.federates > 0).collect()
}

#[cfg(test)]
pub mod fixtures {
    use super::*;

    pub fn side(load: f64, trend: f64) -> Side {
        Side { host: 0, load, trend, federates: 2 }
    }

    /// Balanced from 0.45 to 0.55, safe beyond 0.4 and 0.6, with classes that are 0.15 wide.
    pub fn field(horizon: usize, sources: &[f64], destinations: &[f64]) -> Field {
        let sides = |loads: &[f64]| loads.iter().map(|load| side(*load, 0.0)).collect();
        let sources = sides(sources);
        let destinations = sides(destinations);
        Field {
            horizon,
            sources,
            destinations,
            mean: 0.5,
            tolerance: 0.05,
            lowest: 0.0,
            highest: 1.0,
        }
    }

    /// Each host is a load and a trend.
    pub fn judge(policy: &dyn Policy, source: (f64, f64), destination: (f64, f64)) -> usize {
        let source = side(source.0, source.1);
        let destination = side(destination.0, destination.1);
        policy.federates(&source, &destination, &field(0, &[], &[]))
    }
}
