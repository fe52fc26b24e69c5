//! Learns which addresses a federate uses that mean something else on another host.

use std::ffi::OsStr;
use std::os::fd::RawFd;
use std::os::unix::ffi::OsStrExt;
use std::sync::atomic::Ordering::Relaxed;

use paceline_hla::cxx::{Frame, Word};
use paceline_hla::entry_point;
use paceline_link::calls::{Conduct, Viewer};
use parking_lot::Mutex;

use super::is_the_federate;
use crate::files;
use crate::interpose::export::export;
use crate::interpose::next::Interposed;
use crate::system::process;
use crate::system::rti_resources;
use crate::system::sockets::{self, Address, Endpoint, Socket};
use crate::system::state;
use crate::system::trouble;

/// Further addresses go unnoted; the federate has its warning by then.
const MOST: usize = 32;

const REMEDY: &str = "give it an address that every host reaches";

#[derive(Clone, Copy, PartialEq, Eq)]
enum Use {
    /// It connects or sends to a local address.
    Calls,
    /// It has bound a socket to an address that others can know.
    Answers,
}

#[derive(Clone, Copy)]
struct Contact {
    usage: Use,
    endpoint: Endpoint,
    thread: i32,
}

/// Of fixed size, since a signal handler may add to it.
static CONTACTS: Mutex<[Option<Contact>; MOST]> = Mutex::new([None; _]);

static HOME_NETWORK: Mutex<Option<String>> = Mutex::new(None);

/// Equal for two processes that share their loopback.
fn network() -> Option<String> {
    let boot: String = std::fs::read_to_string("/proc/sys/kernel/random/boot_id").ok()?;
    Some(format!("{} {}", boot.trim(), std::fs::read_link("/proc/self/ns/net").ok()?.display()))
}

pub(super) fn note_home() {
    *HOME_NETWORK.lock() = network();
}

pub(super) fn home_network() -> Option<String> {
    HOME_NETWORK.lock().clone()
}

/// In a guest that is about to take over.
pub fn settle(before: &Conduct) {
    if let Some(guest) = state::guest() {
        guest.away.store(before.home_network != network(), Relaxed);
    }
    HOME_NETWORK.lock().clone_from(&before.home_network);
}

fn noted(usage: Use) -> Vec<Endpoint> {
    let contacts: &mut [Option<Contact>; MOST] = &mut CONTACTS.lock();
    // A thread is known to be the RTI's only after the call that started it.
    contacts
        .iter_mut()
        .for_each(|slot| _ = slot.take_if(|it| rti_resources::owns_thread(it.thread)));
    contacts.iter().flatten().filter(|it| it.usage == usage).map(|it| it.endpoint).collect()
}

/// The local addresses that the federate uses, and at which somebody else listens.
pub(super) fn viewers() -> Vec<Viewer> {
    let heard = called().into_iter().filter(Endpoint::is_served);
    heard.map(|it| Viewer { kind: it.kind, address: it.address.bytes().to_vec() }).collect()
}

/// Leaves out the federate's calls to itself, by which one of its threads may wake another.
fn called() -> Vec<Endpoint> {
    let mut called: Vec<Endpoint> = noted(Use::Calls);
    if !called.is_empty() {
        let own = rti_resources::own_descriptors().into_iter().filter_map(Socket::of);
        let own: Vec<Endpoint> = own.map(|socket| socket.local).collect();
        called.retain(|endpoint| !own.iter().any(|own| is_same_place(own, endpoint)));
    }
    called
}

/// A socket that is bound to every address of its host has the port's calls at each.
fn is_same_place(one: &Endpoint, other: &Endpoint) -> bool {
    one.kind == other.kind
        && match (one.address.internet(), other.address.internet()) {
            (Some(one), Some(other)) => one.port() == other.port(),
            _ => one.address == other.address,
        }
}

/// In a guest before its commit. The error names a viewer that it would lose.
pub fn check_viewers(before: &Conduct) -> Result<(), String> {
    let endpoint = |it: &Viewer| Endpoint { kind: it.kind, address: Address::new(&it.address) };
    let is_reached = |endpoint: &Endpoint| {
        let mut own = rti_resources::own_descriptors().into_iter().filter_map(Socket::of);
        endpoint.is_open()
            || own.any(|it| it.peer == Some(endpoint.address) && endpoint.is_served())
    };
    match before.viewers.iter().map(endpoint).find(|endpoint| !is_reached(endpoint)) {
        Some(lost) => Err(format!(
            "it talks to {lost} on its own host, and nothing listens at that address there; {REMEDY}"
        )),
        None => Ok(()),
    }
}

pub(super) fn local_warning() -> Option<String> {
    let first: Endpoint = *called().first()?;
    Some(format!("it talks to {first}, which after a move means its new host; {REMEDY}"))
}

/// The original process keeps its sockets when a guest takes over, and the guest makes new ones.
pub(super) fn socket_warning(sockets: &[Socket]) -> Option<String> {
    let answers: Vec<Endpoint> = noted(Use::Answers);
    let is_known = |it: &&Socket| {
        it.listens || it.peer.is_none() && answers.iter().any(|at| is_same_place(at, &it.local))
    };
    let is_call = |it: &&Socket| {
        it.local.kind != libc::SOCK_DGRAM
            && it.peer.is_some_and(|peer| peer.is_named() || it.local.address.is_named())
    };
    let server = sockets.iter().find(is_known).map(|socket| {
        format!(
            "it has {socket}, and what is sent there will not reach its guest; keep it at home if \
             that address is in use"
        )
    });
    server.or_else(|| {
        let socket: &Socket = sockets.iter().find(is_call)?;
        Some(format!(
            "it has {socket}, which falls silent after a move; see that the other end takes a \
             second connection"
        ))
    })
}

/// A connection that another process has made cannot be made again by a guest.
pub(super) fn client_obstacle(sockets: &[Socket]) -> Option<String> {
    let listening = sockets.iter().filter(|it| it.listens).map(|it| &it.local);
    let is_own = |served: &Socket| {
        sockets.iter().any(|it| !it.listens && it.peer == Some(served.local.address))
    };
    let served: &Socket = sockets.iter().find(|it| {
        it.local.kind != libc::SOCK_DGRAM
            && it.peer.is_some()
            && listening.clone().any(|at| is_same_place(at, &it.local))
            && !is_own(it)
    })?;
    Some(format!(
        "it serves a client at {}, which a move would cut off; disconnect the client first",
        served.local
    ))
}

/// # Safety
/// `address` must be null, or point to `length` bytes.
unsafe fn note(usage: Use, socket: RawFd, address: Word, length: u32) {
    if address == 0 || !is_the_federate() {
        return;
    }
    // SAFETY: the caller's promise.
    let address =
        Address::new(unsafe { std::slice::from_raw_parts(address as *const u8, length as usize) });
    let matters: bool = if usage == Use::Calls { address.is_local() } else { address.is_named() };
    // That is how we reach a supervisor.
    if !matters || address.unix_name().is_some_and(|name| name.starts_with(b"/proc/self/fd/")) {
        return;
    }
    // Whoever holds the lock may be the thread that this signal handler has interrupted.
    let Some(mut contacts) = CONTACTS.try_lock() else { return };
    if contacts.iter().flatten().any(|it| it.usage == usage && it.endpoint.address == address)
        || process::is_our_thread()
    {
        return;
    }
    let free: Option<&mut Option<Contact>> = contacts.iter_mut().find(|slot| slot.is_none());
    let Some((free, kind)) = free.zip(sockets::kind(socket)) else { return };
    let endpoint = Endpoint { kind, address };
    *free = Some(Contact { usage, endpoint, thread: process::thread_id() });
    if usage == Use::Calls && state::guest().is_some_and(|guest| guest.away.load(Relaxed)) {
        trouble::say(format_args!(
            "the federate talks to {endpoint}, which since its move means its new host and not \
             its home; {REMEDY}"
        ));
    } else if let Some(name) = address.unix_name().filter(|name| !name.starts_with(b"\0")) {
        files::note_socket(OsStr::from_bytes(name).as_ref());
    }
}

/// The address and its length in a `msghdr`, with which an `mmsghdr` begins too.
///
/// # Safety
/// `header` must be null or point to one.
unsafe fn addressee(header: Word) -> (Word, u32) {
    // SAFETY: the caller's promise.
    let header: Option<&libc::msghdr> = unsafe { (header as *const libc::msghdr).as_ref() };
    header.map_or((0, 0), |header| (header.msg_name as Word, header.msg_namelen))
}

/// Each function that takes an address, and where its arguments have that.
macro_rules! hooks {
    ($($name:ident $hook:ident: $usage:ident, $address:expr;)*) => {$(
        entry_point! {
            fn $hook(frame) {
                static REAL: Interposed = Interposed::named(concat!(stringify!($name), "\0"));
                let address: unsafe fn(&Frame) -> (Word, u32) = $address;
                // SAFETY: the function's name fixes what its caller passes.
                unsafe {
                    if super::is_watching() {
                        let (address, length) = address(frame);
                        note(Use::$usage, frame.words[0] as RawFd, address, length);
                    }
                    REAL.pass(frame)
                }
            }
        }
        export!($name => $hook);
    )*};
}

hooks! {
    bind on_bind: Answers, |it| (it.words[1], it.words[2] as u32);
    connect on_connect: Calls, |it| (it.words[1], it.words[2] as u32);
    sendto on_send_to: Calls, |it| (it.words[4], it.words[5] as u32);
    // SAFETY: its second argument is a header.
    sendmsg on_send_message: Calls, |it| unsafe { addressee(it.words[1]) };
    sendmmsg on_send_messages: Calls, |it| match it.words[2] as u32 {
        0 => (0, 0),
        // SAFETY: its second argument is that many headers.
        _ => unsafe { addressee(it.words[1]) },
    };
}
