//! Hooks on the functions that are given a socket's address.

use std::ffi::{c_int, c_uint, c_void};
use std::os::fd::RawFd;

use libc::{mmsghdr, msghdr, sockaddr, socklen_t};

use super::contacts;
use crate::behaviour::caller::is_the_federate;
use crate::behaviour::observed::Side;
use crate::interpose::export::export;
use crate::interpose::next::forward;
use crate::system::sockets::Address;

export!(
    bind => on_bind,
    connect => on_connect,
    sendto => on_sendto,
    sendmsg => on_sendmsg,
    sendmmsg => on_sendmmsg
);

/// # Safety
/// `address` must be null, or point to `length` bytes.
#[inline]
unsafe fn note(side: Side, socket: RawFd, address: *const sockaddr, length: socklen_t) {
    if !address.is_null() && is_the_federate() {
        // SAFETY: the caller's promise.
        let bytes = unsafe { std::slice::from_raw_parts(address.cast(), length as usize) };
        contacts::note(side, socket, Address::new(bytes));
    }
}

/// # Safety
/// `message` must be valid or null.
#[inline]
unsafe fn note_message(socket: RawFd, message: *const msghdr) {
    // SAFETY: the caller's promise.
    unsafe {
        if is_the_federate()
            && let Some(message) = message.as_ref()
        {
            note(Side::Client, socket, message.msg_name.cast(), message.msg_namelen);
        }
    }
}

unsafe extern "C-unwind" fn on_bind(socket: RawFd, at: *const sockaddr, size: socklen_t) -> c_int {
    // SAFETY: the address has this size, and the call is the caller's own.
    unsafe {
        note(Side::Server, socket, at, size);
        forward!(bind(socket, at, size))
    }
}

unsafe extern "C-unwind" fn on_connect(
    socket: RawFd,
    to: *const sockaddr,
    size: socklen_t,
) -> c_int {
    // SAFETY: the address has this size, and the call is the caller's own.
    unsafe {
        note(Side::Client, socket, to, size);
        forward!(connect(socket, to, size))
    }
}

unsafe extern "C-unwind" fn on_sendto(
    socket: RawFd,
    bytes: *const c_void,
    length: usize,
    flags: c_int,
    to: *const sockaddr,
    size: socklen_t,
) -> isize {
    // SAFETY: the address is null or has this size, and the call is the caller's own.
    unsafe {
        note(Side::Client, socket, to, size);
        forward!(sendto(socket, bytes, length, flags, to, size))
    }
}

unsafe extern "C-unwind" fn on_sendmsg(
    socket: RawFd,
    message: *const msghdr,
    flags: c_int,
) -> isize {
    // SAFETY: the message is the caller's, and so is the call.
    unsafe {
        note_message(socket, message);
        forward!(sendmsg(socket, message, flags))
    }
}

unsafe extern "C-unwind" fn on_sendmmsg(
    socket: RawFd,
    messages: *mut mmsghdr,
    count: c_uint,
    flags: c_int,
) -> c_int {
    // SAFETY: each of so many messages begins with a `msghdr`, and the call is the caller's own.
    unsafe {
        if count > 0 {
            note_message(socket, messages.cast());
        }
        forward!(sendmmsg(socket, messages, count, flags))
    }
}
