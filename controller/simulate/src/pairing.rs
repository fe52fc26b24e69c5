//! A forecaster with a policy.

use paceline_decide::{Balance, Parameters};
use paceline_forecast::Model;

/// What the controllers of a run do.
#[derive(Clone, Copy, Debug, PartialEq)]
pub struct Pairing {
    /// Their `--forecast`.
    pub forecast: Model,
    /// Their `--balance`.
    pub policy: Balance,
    /// For the published policies.
    pub parameters: Parameters,
}

impl Pairing {
    /// With the parameters that a controller uses.
    pub fn new(forecast: Model, policy: Balance) -> Self {
        Self { forecast, policy, parameters: Parameters::best(policy) }
    }

    /// No balancing, and then every policy with every forecaster.
    pub fn all() -> Vec<Self> {
        let policies = Balance::NAMED.iter().map(|named| named.1).filter(|it| *it != Balance::Off);
        let each = |policy: Balance| Model::NAMED.iter().map(move |it| Self::new(it.1, policy));
        [Self::new(Model::Auto, Balance::Off)].into_iter().chain(policies.flat_map(each)).collect()
    }

    pub(crate) fn balances(&self) -> bool {
        self.policy != Balance::Off
    }

    /// As on the command line, or `none` without balancing.
    pub(crate) fn forecast_name(&self) -> &'static str {
        if self.balances() { self.forecast.name() } else { "none" }
    }

    /// As on the command line.
    pub(crate) fn policy_name(&self) -> &'static str {
        Balance::NAMED.iter().find(|named| named.1 == self.policy).map_or("", |named| named.0)
    }
}
