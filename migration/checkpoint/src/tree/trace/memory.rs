//! Reads and writes a traced process's memory, whatever its protection.

use std::fs::File;
use std::io;
use std::os::unix::fs::FileExt;

use zerocopy::{FromBytes, Immutable, IntoBytes};

use crate::tree::sys;

/// It belongs to one program: after an `exec`, open it again.
pub struct Memory {
    pid: i32,
    file: File,
}

impl Memory {
    pub fn of(pid: i32) -> io::Result<Self> {
        let file = File::options().read(true).write(true).open(format!("/proc/{pid}/mem"))?;
        Ok(Self { pid, file })
    }

    pub fn read_into(&self, address: u64, bytes: &mut [u8]) -> io::Result<()> {
        // That call is the faster, and the file reaches protected pages too.
        let done = sys::read_memory(self.pid, address, bytes).unwrap_or(0);
        self.file.read_exact_at(&mut bytes[done..], address + done as u64)
    }

    pub fn read<T: FromBytes + IntoBytes>(&self, address: u64) -> io::Result<T> {
        let mut value = T::new_zeroed();
        self.read_into(address, value.as_mut_bytes())?;
        Ok(value)
    }

    pub fn write<T: IntoBytes + Immutable + ?Sized>(
        &self,
        address: u64,
        value: &T,
    ) -> io::Result<()> {
        let bytes = value.as_bytes();
        let done = sys::write_memory(self.pid, address, bytes).unwrap_or(0);
        self.file.write_all_at(&bytes[done..], address + done as u64)
    }
}
