//! Requests to the other controllers, and replies to theirs.
//!
//! Zenoh only carries them. Each is [sealed](super::secret) and [fresh](super::replay), so whoever
//! passes Zenoh's TLS without the cluster's secret can neither read one nor make one count.

use std::collections::{HashMap, HashSet};
use std::net::SocketAddr;
use std::sync::Arc;
use std::time::{Duration, Instant};

use anyhow::Result;
use crossbeam::channel::{self, Sender};
use parking_lot::Mutex;
use serde::{Deserialize, Serialize};
use zenoh::query::{ConsolidationMode, Query, QueryTarget};
use zenoh::sample::{Locality, Sample};
use zenoh::{Session, Wait};

use super::keys::Keys;
use super::replay::{FRESH, Freshness, ReplayFilter, Stamp};
use super::secret::{Purpose, Random, Rejection, Secret, random};
use super::session::{self, failure};
use crate::config::{Name, Network};
use crate::protocol::{FORMAT, Reply, Request, RequestError};

/// For a question that takes no work to answer.
pub const QUICK_TIMEOUT: Duration = Duration::from_secs(5);

/// Stands for every other host.
pub const ALL: &str = "*";

const PREFIX: &str = "paceline/host/";

/// The most replies to one request that are complained of.
const MOST_REJECTED: usize = 8;

#[derive(Clone)]
pub struct Transport(Arc<Shared>);

struct Shared {
    session: Session,
    secret: Secret,
    run: Random,
    started: Instant,
    addresses: Vec<SocketAddr>,
    replays: Mutex<ReplayFilter>,
    /// By their run.
    contacts: Mutex<HashMap<Random, Contact>>,
    /// Why a peer of another release was left out when all were last asked.
    other_version: Mutex<Option<String>>,
}

/// A controller that has lately answered.
struct Contact {
    origin: Origin,
    heard: Instant,
}

/// Who has sent a reply.
#[derive(Serialize, Deserialize)]
struct Origin {
    host: String,
    addresses: Vec<SocketAddr>,
    stamp: Stamp,
}

#[derive(Serialize, Deserialize)]
struct Header {
    id: Random,
    /// The sender's run.
    from: Random,
    /// A host, or [`ALL`].
    to: String,
    stamps: Vec<Stamp>,
}

/// With no reply, it asks for the request again with its stamp.
type Response = (Origin, Option<Reply>);

/// A reply as it comes. The channel closes when all of a request's queries have ended.
struct Arrival(Sample, Sender<Arrival>);

impl Transport {
    /// Call it before starting any thread.
    pub fn open(network: &Network, keys: &Keys) -> Result<Self> {
        Ok(Self(Arc::new(Shared {
            secret: keys.secret()?,
            session: session::open(network, keys)?,
            run: random()?,
            started: Instant::now(),
            addresses: network.addresses(),
            replays: Mutex::default(),
            contacts: Mutex::default(),
            other_version: Mutex::default(),
        })))
    }

    /// Answers its peers, for as long as the result is kept.
    pub fn serve(
        &self,
        host: &str,
        answer: impl Fn(Request) -> Reply + Send + Sync + 'static,
    ) -> Result<impl Sized> {
        let shared = Arc::clone(&self.0);
        let name = host.to_owned();
        let respond = Arc::new(move |query: Query| {
            let bytes = query.payload().map(|payload| payload.to_bytes()).unwrap_or_default();
            if let Some(bytes) = shared.respond(&name, &bytes, &answer) {
                // It fails only if the caller is gone.
                let _ = query.reply(shared.key(&name), bytes).wait();
            }
        });
        // A thread each, because a move keeps its caller waiting. With none, it gets no answer.
        let on_query = move |query: Query| {
            let respond = Arc::clone(&respond);
            let _ = std::thread::Builder::new().spawn(move || respond(query));
        };
        let queryable = self.0.session.declare_queryable(self.0.key(host));
        queryable.callback(on_query).wait().map_err(failure)
    }

    /// The reply of one host, or those of [`ALL`] that came in time. For all, there is also an error
    /// for each peer whose reply does not open.
    pub fn ask(&self, hosts: &str, request: &Request, timeout: Duration) -> Result<Vec<Reply>> {
        if hosts == ALL {
            session::stop_lingering();
        }
        let shared = &*self.0;
        let id = random()?;
        let deadline = Instant::now() + timeout;
        let left = || deadline.saturating_duration_since(Instant::now());
        let (sender, arrivals) = channel::unbounded();
        shared.send(id, hosts, request, timeout, sender)?;

        let mut replies = Vec::new();
        let mut rejected = Vec::new();
        // By run, and by whether it had a reply or only a stamp.
        let mut heard = HashSet::new();
        while let Ok(Arrival(sample, sender)) = arrivals.recv_timeout(left()) {
            match shared.secret.open::<Response>(Purpose::Reply(id), &sample.payload().to_bytes()) {
                Ok((origin, reply)) if heard.insert((origin.stamp.run, reply.is_some())) => {
                    let host = origin.host.clone();
                    shared.remember(origin);
                    match reply {
                        Some(reply) if hosts != ALL => return Ok(vec![reply]),
                        Some(reply) => replies.push(reply),
                        None => shared.send(id, &host, request, left(), sender)?,
                    }
                }
                Err(rejection) if hosts == ALL && rejected.len() < MOST_REJECTED => {
                    rejected.push((sample.key_expr().to_string(), rejection));
                }
                _ => {}
            }
        }
        if hosts == ALL {
            *shared.other_version.lock() = rejected.iter().find_map(|(_, why)| match why {
                Rejection::Version(text) => Some(text.clone()),
                Rejection::Keys => None,
            });
        }
        replies.extend(
            rejected.iter().map(|(key, why)| Err(RequestError::Unreadable(complaint(key, why)))),
        );
        Ok(replies)
    }

    /// The names of the controllers that have answered in this last while, with their addresses.
    pub fn heard_within(&self, time: Duration) -> Vec<(String, Vec<SocketAddr>)> {
        let contacts = self.0.contacts.lock();
        let recent = contacts.values().filter(|it| it.heard.elapsed() <= time);
        recent.map(|it| (it.origin.host.clone(), it.origin.addresses.clone())).collect()
    }

    /// Where this controller listens.
    pub fn addresses(&self) -> &[SocketAddr] {
        &self.0.addresses
    }

    pub fn other_version(&self) -> Option<String> {
        self.0.other_version.lock().clone()
    }

    /// Says goodbye, so that the others need not wait for a timeout.
    pub fn leave(&self) {
        let _ = self.0.session.close().wait();
    }
}

/// Version 1 has a host's name in its key, and not an alias.
fn complaint(key: &str, why: &Rejection) -> String {
    match (key.strip_prefix(PREFIX).and_then(|name| name.parse::<Name>().ok()), why) {
        (Some(name), Rejection::Version(_)) => format!("{}: {why}", &*name),
        _ => why.to_string(),
    }
}

impl Shared {
    fn key(&self, hosts: &str) -> String {
        PREFIX.to_owned() + &if hosts == ALL { ALL.to_owned() } else { self.secret.alias(hosts) }
    }

    fn stamp(&self) -> Stamp {
        Stamp { run: self.run, uptime: self.started.elapsed() }
    }

    fn remember(&self, origin: Origin) {
        let contacts = &mut self.contacts.lock();
        contacts.retain(|_, it| it.heard.elapsed() < FRESH);
        contacts.insert(origin.stamp.run, Contact { origin, heard: Instant::now() });
    }

    fn send(
        &self,
        id: Random,
        to: &str,
        request: &Request,
        timeout: Duration,
        sender: Sender<Arrival>,
    ) -> Result<()> {
        let stamps = (self.contacts.lock().values())
            .filter(|it| to == ALL || it.origin.host == to)
            .map(|it| it.origin.stamp)
            .collect();
        let header = Header { id, from: self.run, to: to.to_owned(), stamps };
        let pass_on = move |reply: zenoh::query::Reply| {
            if let Ok(sample) = reply.into_result() {
                let _ = sender.send(Arrival(sample, sender.clone()));
            }
        };
        self.session
            .get(self.key(to))
            .payload(self.secret.seal(Purpose::Request, &(header, request))?)
            .target(QueryTarget::All)
            .allowed_destination(Locality::Remote)
            .consolidation(ConsolidationMode::None)
            .timeout(timeout)
            .callback(pass_on)
            .wait()
            .map_err(failure)
    }

    fn respond(
        &self,
        host: &str,
        bytes: &[u8],
        answer: impl Fn(Request) -> Reply,
    ) -> Option<Vec<u8>> {
        let Ok((header, request)) = self.secret.open::<(Header, Request)>(Purpose::Request, bytes)
        else {
            // Only our version, so that a peer of another release can say what is wrong.
            return FORMAT.encode(&()).ok();
        };
        if header.from == self.run || ![ALL, host].contains(&&*header.to) {
            return None;
        }
        let seal = |reply: Option<Reply>| {
            let addresses = self.addresses.clone();
            let origin = Origin { host: host.to_owned(), addresses, stamp: self.stamp() };
            let response: Response = (origin, reply);
            self.secret.seal(Purpose::Reply(header.id), &response).ok()
        };
        let freshness = self.replays.lock().admit(self.stamp(), header.id, &header.stamps);
        match freshness {
            Freshness::Fresh(reply) => reply.get_or_init(|| seal(Some(answer(request)))).clone(),
            Freshness::Stale => seal(None),
            Freshness::Repeated => None,
        }
    }
}
