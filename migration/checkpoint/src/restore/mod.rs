//! Turns this process, the restorer, into the one that an image was taken of.
//!
//! It needs no rights. While it is still an ordinary program, it reads the image into a range of
//! addresses that neither it nor the image uses. Then a [`Script`] of system calls, run from that
//! range, unmaps the restorer, moves each part into its place and resumes the snapshot.

#[allow(unsafe_code)]
mod memory;
#[allow(unsafe_code)]
mod script;
#[allow(unsafe_code)]
mod staging;

use std::path::{Path, PathBuf};

pub use memory::Pool;
pub use script::Script;

use crate::error::Error;
use crate::image::{Record, Source};
use staging::Staging;

/// Reads an image, and gives the script that replaces this process with it.
///
/// `locate` says where this host keeps a file that the image maps. The restored process gets
/// `payload` from [`crate::Handoff::into_payload`].
pub fn restore<S: Source>(
    source: &mut S,
    pool: Pool,
    locate: impl Fn(&Path) -> PathBuf,
    payload: &[u8],
) -> Result<Script, S::Error> {
    let Record::Layout(layout) = source.read()? else { return Err(Error::NoLayout.into()) };
    let mut staging = Staging::new(*layout, locate, pool)?;
    source.report_files(staging.has_file())?;
    let mut checksum = crc32fast::Hasher::new();
    loop {
        match source.read()? {
            Record::Bytes { address, length } => {
                let place = staging.place(address, length)?;
                source.read_bytes(place)?;
                checksum.update(place);
            }
            Record::End(expected) => {
                if checksum.finalize() != expected {
                    return Err(Error::Checksum.into());
                }
                return Ok(staging.script(payload)?);
            }
            Record::Layout(_) => return Err(Error::SecondLayout.into()),
        }
    }
}
