//! Keeps a stop from cutting a transfer short.
//!
//! A call that has sent part of its bytes returns their number when it is stopped, and many programs
//! never expect that. So the thread is sent through a few instructions of ours, which transfer the
//! rest and return the sum.

use std::io;

use zerocopy::IntoBytes;

use super::memory::Memory;
use super::registers::{RESTART_UNLESS_HANDLED, Registers};
use super::remote::Remote;
use crate::mapping::PAGE;
use crate::tree::procfs;

/// It finds on the stack: the bytes done before, and `rsi`, `rdx`, `rip` and `rsp` as they were.
const CODE: [u8; 36] = [
    0x0f, 0x05, // syscall
    0x48, 0x85, 0xc0, // test rax, rax
    0x79, 0x02, // jns +2
    0x31, 0xc0, // xor eax, eax: an error comes again at the next call
    0x48, 0x03, 0x04, 0x24, // add rax, [rsp]
    0x48, 0x8b, 0x74, 0x24, 0x08, // mov rsi, [rsp + 8]
    0x48, 0x8b, 0x54, 0x24, 0x10, // mov rdx, [rsp + 16]
    0x48, 0x8b, 0x4c, 0x24, 0x18, // mov rcx, [rsp + 24]
    0x48, 0x8b, 0x64, 0x24, 0x20, // mov rsp, [rsp + 32]
    0xff, 0xe1, // jmp rcx
    0xcc,
];

/// What a function may use below its stack pointer.
const RED_ZONE: u64 = 128;

/// The bytes that a call has yet to transfer.
pub enum Rest {
    Buffer,
    /// Each an address and a length.
    Vectors(Vec<[u64; 2]>),
    Message(Vec<[u64; 2]>, [u64; 7]),
}

/// `None` unless the thread has just transferred only a part.
pub fn rest(registers: &Registers, memory: &Memory) -> Option<Rest> {
    let done = u64::try_from(registers.rax).ok().filter(|done| *done > 0)?;
    let vectors = |address: u64, count: u64| {
        let mut vectors = vec![[0u64; 2]; count.min(1024) as usize];
        memory.read_into(address, vectors.as_mut_bytes()).ok()?;
        let mut skipped = done;
        for [start, length] in &mut vectors {
            let part = skipped.min(*length);
            *start += part;
            *length -= part;
            skipped -= part;
        }
        vectors.retain(|[_, length]| *length > 0);
        Some(vectors).filter(|rest| !rest.is_empty())
    };
    let wants_all =
        registers.r10 as i32 & (libc::MSG_WAITALL | libc::MSG_PEEK) == libc::MSG_WAITALL;
    match registers.call {
        libc::SYS_write | libc::SYS_sendto => (done < registers.rdx).then_some(Rest::Buffer),
        libc::SYS_recvfrom => (wants_all && done < registers.rdx).then_some(Rest::Buffer),
        libc::SYS_writev => vectors(registers.rsi, registers.rdx).map(Rest::Vectors),
        libc::SYS_sendmsg => {
            let header: [u64; 7] = memory.read(registers.rsi).ok()?;
            Some(Rest::Message(vectors(header[2], header[3])?, header))
        }
        _ => None,
    }
}

/// The registers with which the thread transfers the rest.
pub fn complete(pid: i32, before: Registers, rest: Rest, remote: &Remote) -> io::Result<Registers> {
    if before.call == libc::SYS_recvfrom && !is_stream(before.rdi, remote)? {
        return Ok(before);
    }
    let done = before.rax as u64;
    let mut after = before;
    after.rsp -= RED_ZONE;
    let mut push = |bytes: &[u8]| {
        after.rsp = (after.rsp - bytes.len() as u64) & !15;
        remote.memory.write(after.rsp, bytes).map(|()| after.rsp)
    };
    [after.rsi, after.rdx] = match rest {
        Rest::Buffer => [before.rsi + done, before.rdx - done],
        Rest::Vectors(vectors) => [push(vectors.as_bytes())?, vectors.len() as u64],
        // Its control data have gone with the first part.
        Rest::Message(vectors, [name, name_length, ..]) => {
            let header =
                [name, name_length, push(vectors.as_bytes())?, vectors.len() as u64, 0, 0, 0];
            [push(header.as_bytes())?, before.rdx]
        }
    };
    push([done, before.rsi, before.rdx, before.rip, before.rsp].as_bytes())?;
    after.rip = code_address(pid, remote)? + 2;
    after.rax = RESTART_UNLESS_HANDLED;
    Ok(after)
}

fn is_stream(socket: u64, remote: &Remote) -> io::Result<bool> {
    let value = remote.put(&[0i32, 4])?;
    let arguments = [socket, libc::SOL_SOCKET as u64, libc::SO_TYPE as u64, value, value + 4];
    Ok(remote.ask::<i32>(libc::SYS_getsockopt, &arguments)? == libc::SOCK_STREAM)
}

/// The page stays for good, since nobody sees the thread leave it. So there is only ever one.
fn code_address(pid: i32, remote: &Remote) -> io::Result<u64> {
    let protection = libc::PROT_READ | libc::PROT_EXEC;
    let known = procfs::areas(pid, "maps")?.into_iter().find(|area| {
        area.name.is_empty()
            && area.protection == protection
            && remote.memory.read(area.start).is_ok_and(|code: [u8; CODE.len()]| code == CODE)
    });
    if let Some(area) = known {
        return Ok(area.start);
    }
    let address = remote.map(0, PAGE, protection)?;
    remote.memory.write(address, &CODE)?;
    Ok(address)
}
