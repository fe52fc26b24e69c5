//! One `RTIambassador`: turns each call into a local answer, a posted call or a round trip.

use std::ffi::OsStr;
use std::fs::File;
use std::io::Read;
use std::os::unix::ffi::OsStrExt;
use std::path::{Path, PathBuf};

use paceline_hla::cxx::{Factories, Marshal, NoRegions};
use paceline_hla::{Bytes, Exception, ExceptionKind, Service, Value};
use paceline_rti::protocol::{Answer, Call, MAX_PAYLOAD, Request, not_joined};
use paceline_rti::{FederateView, Fom, Route, fed};

use crate::federate::Federate;
use crate::link::Link;
use crate::times::Times;

/// What a joined ambassador has.
pub(crate) struct Membership {
    pub view: FederateView,
    pub federate: Federate,
}

pub(crate) struct Ambassador {
    pub factories: Factories,
    pub times: Times,
    pub link: Option<Link>,
    pub membership: Option<Membership>,
    /// How the connection of a joined federate was lost. It is thrown until the next join.
    pub lost: Option<Exception>,
}

impl Ambassador {
    pub fn new(factories: Factories) -> Self {
        Self { factories, times: Times::default(), link: None, membership: None, lost: None }
    }

    pub fn marshal(&self) -> Marshal<'_> {
        Marshal::new(&self.factories, &NoRegions)
    }

    /// Carries out any service but a tick. A join comes with the federate's ambassador.
    pub fn call(&mut self, call: Call, federate: Option<Federate>) -> Answer {
        if call.size() > MAX_PAYLOAD {
            let reason = format!("one call may carry at most {} MiB", MAX_PAYLOAD >> 20);
            return Err(ExceptionKind::RTIinternalError.because(reason));
        }
        let mut result = match call.service {
            Service::CreateFederationExecution => self.ask(&creation(&call)?)?,
            Service::DestroyFederationExecution => self.ask(&Request::Ask(call))?,
            Service::JoinFederationExecution => self.join(call, federate)?,
            _ => self.call_joined(call)?,
        };
        self.times.localise(&self.factories, &mut result)?;
        Ok(result)
    }

    pub fn call_joined(&mut self, call: Call) -> Answer {
        let Some(membership) = &mut self.membership else {
            return Err(self.lost.clone().unwrap_or_else(not_joined));
        };
        match membership.view.route(&call)? {
            Route::Local(result) => Ok(result),
            Route::Post(result) => {
                // These come in bursts that end with an advance, so they can share its packet.
                let more: bool =
                    call.service == Service::Retract || matches!(result, Value::Retraction(_));
                self.with_link(|link| link.send(&Request::Post(call), more))?;
                Ok(result)
            }
            Route::Ask => {
                let result: Value = self.ask(&Request::Ask(call.clone()))?;
                if call.service == Service::ResignFederationExecution {
                    self.membership = None;
                } else if let Some(membership) = &mut self.membership {
                    membership.view.accepted(&call, &result)?;
                }
                Ok(result)
            }
        }
    }

    /// Uses the connection, making it if need be. If it fails, it is closed for good.
    pub fn with_link<T>(
        &mut self,
        action: impl FnOnce(&mut Link) -> Result<T, paceline_wire::Error>,
    ) -> Result<T, Exception> {
        let link: &mut Link = match &mut self.link {
            Some(link) => link,
            vacant => vacant.insert(Link::open()?),
        };
        let error: paceline_wire::Error = match action(link) {
            Ok(result) => return Ok(result),
            Err(error) => error,
        };
        let exception: Exception = ExceptionKind::RTIinternalError.because(format!(
            "lost the RTI at {}: {error}; check that `paceline rti serve` is running there",
            link.address
        ));
        self.link = None;
        if self.membership.take().is_some() {
            self.lost = Some(exception.clone());
        }
        Err(exception)
    }

    fn ask(&mut self, request: &Request) -> Answer {
        self.with_link(|link| link.ask(request))?
    }

    fn join(&mut self, call: Call, federate: Option<Federate>) -> Answer {
        let Some(federate) = federate else {
            return Err(ExceptionKind::RTIinternalError.because("the federate ambassador is null"));
        };
        if let (None, Some(link)) = (&self.membership, &mut self.link) {
            // These were meant for an earlier membership.
            link.inbox.clear();
        }
        let result: Value = self.ask(&Request::Ask(call))?;
        let fom: Option<Box<Fom>> = self.link.as_mut().and_then(|link| link.fom.take());
        let (Some(fom), Value::Number(handle)) = (fom, &result) else {
            return Err(ExceptionKind::RTIinternalError.because("the RTI sent no object model"));
        };
        self.membership = Some(Membership { view: FederateView::new(*fom, *handle), federate });
        self.lost = None;
        Ok(result)
    }
}

/// The request for a `createFederationExecution`, with its FED file.
fn creation(call: &Call) -> Result<Request, Exception> {
    let path: &Path = Path::new(OsStr::from_bytes(call.text(1)?));
    let mut contents: Vec<u8> = Vec::new();
    // One byte over the limit is enough for the reader to refuse it.
    File::open(path)
        .and_then(|file| file.take(fed::MAX_SIZE as u64 + 1).read_to_end(&mut contents))
        .map_err(|error| {
            let path: PathBuf = std::path::absolute(path).unwrap_or_else(|_| path.to_owned());
            ExceptionKind::CouldNotOpenFED
                .because(format!("cannot read {}: {error}", path.display()))
        })?;
    let federation = Bytes::from(call.text(0)?);
    let file = path.display().to_string();
    Ok(Request::Create { federation, file, contents: Bytes::from(contents) })
}
