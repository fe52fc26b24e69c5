//! Records the local addresses that the federate uses, and checks that a guest still reaches them.
//!
//! A viewer is another process that listens at such an address.

use std::ffi::OsStr;
use std::os::fd::RawFd;
use std::os::unix::ffi::OsStrExt;
use std::sync::atomic::Ordering::Relaxed;

use paceline_link::calls::{Behaviour, Viewer};
use paceline_link::failure::{Failure, Kind};

use crate::behaviour::observed::{Contact, OBSERVED, Side};
use crate::files;
use crate::system::sockets::{self, Address, Endpoint, Socket};
use crate::system::{process, rti_resources, state, trouble};

pub const REMEDY: &str = "give it an address that every host reaches";

/// Equal for two processes that share their loopback.
fn network() -> Option<String> {
    let boot = std::fs::read_to_string("/proc/sys/kernel/random/boot_id").ok()?;
    let namespace = std::fs::read_link("/proc/self/ns/net").ok()?;
    Some(format!("{} {}", boot.trim(), namespace.display()))
}

/// Takes this host's loopback for the home's.
pub fn note_home() {
    *OBSERVED.home_network.lock() = network();
}

/// In a guest that is about to take over: learns whether its loopback is still the home's.
pub fn continue_contacts(before: &Behaviour) {
    if let Some(guest) = state::guest() {
        guest.away.store(before.home_network != network(), Relaxed);
    }
    OBSERVED.home_network.lock().clone_from(&before.home_network);
}

/// The federate is about to use an address. This may run in a signal handler.
pub fn note(side: Side, socket: RawFd, address: Address) {
    let matters = match side {
        Side::Client => address.is_local(),
        Side::Server => address.is_named(),
    };
    // That is how we reach a supervisor.
    if !matters || address.unix_name().is_some_and(|name| name.starts_with(b"/proc/self/fd/")) {
        return;
    }
    // Whoever holds the lock may be the thread that this signal handler has interrupted.
    let Some(mut contacts) = OBSERVED.contacts.try_lock() else { return };
    if contacts.iter().flatten().any(|it| it.side == side && it.endpoint.address == address)
        || process::is_our_thread()
    {
        return;
    }
    let Some(free) = contacts.iter_mut().find(|slot| slot.is_none()) else { return };
    let Some(kind) = sockets::kind(socket) else { return };
    let endpoint = Endpoint { kind, address };
    *free = Some(Contact { side, endpoint, thread: process::thread_id() });
    if side == Side::Client && state::guest().is_some_and(|guest| guest.away.load(Relaxed)) {
        trouble::say(format_args!(
            "the federate talks to {endpoint}, which since its move means its new host and not \
             its home; {REMEDY}"
        ));
    } else if let Some(name) = address.unix_name().filter(|name| !name.starts_with(b"\0")) {
        files::note_socket(OsStr::from_bytes(name).as_ref());
    }
}

/// The addresses that the federate's own threads have used from this side.
pub fn noted(side: Side) -> Vec<Endpoint> {
    let mut contacts = OBSERVED.contacts.lock();
    // A thread is known to be the RTI's only after the call that started it.
    for slot in contacts.iter_mut() {
        slot.take_if(|it| rti_resources::owns_thread(it.thread));
    }
    contacts.iter().flatten().filter(|it| it.side == side).map(|it| it.endpoint).collect()
}

/// The sockets that are the federate's own, and not ours or the RTI's.
pub fn own_sockets() -> Vec<Socket> {
    rti_resources::own_descriptors().into_iter().filter_map(Socket::of).collect()
}

/// The local addresses that the federate has connected or sent to. That leaves out its own, by
/// which one of its threads may wake another.
pub fn local_servers() -> Vec<Endpoint> {
    let mut servers: Vec<Endpoint> = noted(Side::Client);
    if !servers.is_empty() {
        let own = own_sockets();
        servers.retain(|server| !own.iter().any(|own| own.local.overlaps(server)));
    }
    servers
}

/// Those of them at which somebody is listening.
pub fn viewers() -> Vec<Viewer> {
    let served = local_servers().into_iter().filter(Endpoint::is_served);
    served.map(|it| Viewer { kind: it.kind, address: it.address.bytes().to_vec() }).collect()
}

/// In a guest before its commit: fails if it would lose a viewer.
pub fn check_viewers(before: &Behaviour) -> Result<(), Failure> {
    for viewer in &before.viewers {
        let endpoint = Endpoint { kind: viewer.kind, address: Address::new(&viewer.address) };
        let is_connected = || own_sockets().iter().any(|it| it.peer == Some(endpoint.address));
        if !(endpoint.is_listening() || (is_connected() && endpoint.is_served())) {
            return Err(Kind::Destination.transient(format!(
                "it talks to {endpoint} on its own host, and nothing listens at that address \
                 there; {REMEDY}"
            )));
        }
    }
    Ok(())
}
