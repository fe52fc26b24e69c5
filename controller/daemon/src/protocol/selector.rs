//! Finds the federate or the host that a user has named.

use paceline_history::Federate;
use serde::{Deserialize, Serialize};

use super::error::RequestError;
use super::report::{FederateReport, HostReport, federates};

/// Picks out one federate.
#[derive(Clone, Debug, Default, Serialize, Deserialize)]
pub struct Selector {
    /// The name that it joined with.
    pub name: String,
    /// Its federation, if the name is not enough.
    pub federation: Option<String>,
    /// Its process at home, if that is not enough either.
    pub pid: Option<u32>,
    /// Its home, if two hosts have given out that number.
    pub home: Option<String>,
}

impl From<&Federate> for Selector {
    fn from(Federate { name, federation, pid, home, .. }: &Federate) -> Self {
        Self {
            name: name.clone(),
            federation: Some(federation.clone()),
            pid: Some(*pid),
            home: Some(home.clone()),
        }
    }
}

impl Selector {
    /// The one federate that fits.
    pub(crate) fn find<'a>(
        &self,
        reports: &'a [HostReport],
    ) -> Result<&'a FederateReport, RequestError> {
        let describe = |it: &&FederateReport| {
            format!("pid {} on {} in {}", it.identity.pid, it.home, it.federation())
        };
        let found: Vec<&FederateReport> = federates(reports).filter(|it| self.fits(it)).collect();
        match found[..] {
            [federate] => Ok(federate),
            [] => Err(RequestError::UnknownFederate(self.name.clone())),
            _ => Err(RequestError::AmbiguousFederate {
                name: self.name.clone(),
                choices: found.iter().map(describe).collect(),
            }),
        }
    }

    fn fits(&self, federate: &FederateReport) -> bool {
        federate.name() == self.name
            && self.federation.as_ref().is_none_or(|wanted| federate.federation() == *wanted)
            && self.pid.is_none_or(|wanted| federate.identity.pid == wanted)
            && self.home.as_ref().is_none_or(|wanted| federate.home == *wanted)
    }
}

/// A host's index among the reports.
pub fn find_host(reports: &[HostReport], name: &str) -> Result<usize, RequestError> {
    reports.iter().position(|it| it.host.name == name).ok_or_else(|| RequestError::UnknownHost {
        name: name.to_owned(),
        hosts: reports.iter().map(|it| it.host.name.clone()).collect(),
    })
}
