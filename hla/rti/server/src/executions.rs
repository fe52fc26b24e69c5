//! Every federation execution of one server, and which client is joined to which.

use std::collections::BTreeMap;

use paceline_hla::{Exception, ExceptionKind, Service, Value};

use crate::client::{ClientId, Outgoing};
use crate::federation::Federation;
use crate::protocol::{Answer, Call, Notice, Request, not_joined, quoted};
use crate::{Fom, fed};

/// The whole state of a server.
#[derive(Debug, Default)]
pub struct Executions {
    federations: BTreeMap<Vec<u8>, Federation>,
    joined: BTreeMap<ClientId, Vec<u8>>,
}

impl Executions {
    /// Carries out a request, and returns the notices to send, in order.
    pub fn handle(&mut self, client: ClientId, request: &Request) -> Vec<(ClientId, Notice)> {
        let mut outgoing: Outgoing = Vec::new();
        let reply: Option<Notice> = match request {
            Request::Create { federation, file, contents } => {
                Some(Notice::Answer(self.create(federation, file, contents)))
            }
            Request::Ask(call) => Some(Notice::Answer(self.call(client, call, &mut outgoing))),
            Request::Post(call) => {
                let refusal: Option<Exception> = self.call(client, call, &mut outgoing).err();
                refusal.map(|exception| Notice::Refused(call.service, exception))
            }
        };
        outgoing.extend(reply.map(|notice| (client, notice)));
        outgoing
    }

    /// Resigns a client that has gone, deleting its objects, and returns the notices to send.
    pub fn disconnect(&mut self, client: ClientId) -> Vec<(ClientId, Notice)> {
        let mut outgoing: Outgoing = Vec::new();
        let name: Option<Vec<u8>> = self.joined.remove(&client);
        if let Some(federation) = name.and_then(|name| self.federations.get_mut(&name)) {
            federation.drop_client(client, &mut outgoing);
        }
        outgoing
    }

    fn call(&mut self, client: ClientId, call: &Call, outgoing: &mut Outgoing) -> Answer {
        match call.service {
            Service::DestroyFederationExecution => self.destroy(call.text(0)?),
            Service::JoinFederationExecution => {
                self.join(client, call.text(0)?, call.text(1)?, outgoing)
            }
            service => {
                let name: &Vec<u8> = self.joined.get(&client).ok_or_else(not_joined)?;
                let federation: &mut Federation =
                    self.federations.get_mut(name).ok_or_else(not_joined)?;
                let result: Value = federation.call(client, call, outgoing)?;
                if service == Service::ResignFederationExecution {
                    self.joined.remove(&client);
                }
                Ok(result)
            }
        }
    }

    fn create(&mut self, name: &[u8], file: &str, contents: &[u8]) -> Answer {
        if self.federations.contains_key(name) {
            let reason = format!("{} has been created already", quoted(name));
            return Err(ExceptionKind::FederationExecutionAlreadyExists.because(reason));
        }
        let fom: Fom = fed::read(contents)
            .map_err(|error| ExceptionKind::ErrorReadingFED.because(format!("{file}, {error}")))?;
        self.federations.insert(name.to_vec(), Federation::new(fom));
        Ok(Value::Nothing)
    }

    fn destroy(&mut self, name: &[u8]) -> Answer {
        if self.federation(name)?.has_members() {
            let reason = format!("{} still has federates", quoted(name));
            return Err(ExceptionKind::FederatesCurrentlyJoined.because(reason));
        }
        self.federations.remove(name);
        Ok(Value::Nothing)
    }

    fn join(
        &mut self,
        client: ClientId,
        federate: &[u8],
        name: &[u8],
        outgoing: &mut Outgoing,
    ) -> Answer {
        if let Some(current) = self.joined.get(&client) {
            let reason = format!("this ambassador is joined to {}", quoted(current));
            return Err(ExceptionKind::FederateAlreadyExecutionMember.because(reason));
        }
        let handle: u64 = self.federation(name)?.join(client, federate, outgoing)?;
        self.joined.insert(client, name.to_vec());
        Ok(Value::Number(handle))
    }

    fn federation(&mut self, name: &[u8]) -> Result<&mut Federation, Exception> {
        self.federations.get_mut(name).ok_or_else(|| {
            let reason = format!("{} has not been created", quoted(name));
            ExceptionKind::FederationExecutionDoesNotExist.because(reason)
        })
    }
}
