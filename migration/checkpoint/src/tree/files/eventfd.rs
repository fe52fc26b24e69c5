//! An eventfd.

use std::fs::File;
use std::io::{self, Read, Write};
use std::os::fd::OwnedFd;

use rustix::event::{EventfdFlags, eventfd};
use serde::{Deserialize, Serialize};

use super::borrowed::Borrowed;

#[derive(Debug, Serialize, Deserialize)]
pub struct EventFd {
    count: u64,
    is_semaphore: bool,
}

impl EventFd {
    pub fn capture(descriptor: &Borrowed) -> io::Result<Self> {
        let count = descriptor.info.number("eventfd-count", 16)?;
        let is_semaphore = match descriptor.info.get("eventfd-semaphore") {
            Some(said) => said == "1",
            None => try_as_semaphore(&descriptor.file, count)?,
        };
        Ok(Self { count, is_semaphore })
    }

    pub fn restore(&self) -> io::Result<OwnedFd> {
        let mode = if self.is_semaphore { EventfdFlags::SEMAPHORE } else { EventfdFlags::empty() };
        let mut file = File::from(eventfd(0, mode | EventfdFlags::CLOEXEC)?);
        file.write_all(&self.count.to_ne_bytes())?;
        Ok(file.into())
    }
}

/// Before Linux 6.5, only a read tells. The count is as it was afterwards.
fn try_as_semaphore(mut file: &File, count: u64) -> io::Result<bool> {
    let added = 2u64.saturating_sub(count);
    file.write_all(&added.to_ne_bytes())?;
    let mut taken = [0; 8];
    file.read_exact(&mut taken)?;
    let is_semaphore = u64::from_ne_bytes(taken) == 1;
    match (is_semaphore, added) {
        (false, _) => file.write_all(&count.to_ne_bytes())?,
        (true, 0) => file.write_all(&1u64.to_ne_bytes())?,
        (true, 1) => {}
        (true, _) => file.read_exact(&mut taken)?,
    }
    Ok(is_semaphore)
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::tree::procfs::Fields;
    use std::os::fd::AsRawFd;

    #[test]
    fn trying_tells_a_semaphore_and_leaves_the_count() {
        for (count, is_semaphore) in (0..4).flat_map(|count| [(count, false), (count, true)]) {
            let file = File::from(EventFd { count, is_semaphore }.restore().unwrap());
            assert_eq!(try_as_semaphore(&file, count).unwrap(), is_semaphore);
            let info =
                Fields::read(std::process::id() as i32, &format!("fdinfo/{}", file.as_raw_fd()));
            assert_eq!(info.unwrap().number("eventfd-count", 16).unwrap(), count);
        }
    }
}
