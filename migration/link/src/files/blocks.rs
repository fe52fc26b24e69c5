//! Reading and hashing a file's content.

use std::io;
use std::os::fd::AsFd;
use std::sync::LazyLock;

use rustix::io::{pread, retry_on_intr};

/// Files are compared, sent and cached in blocks of this size.
pub const BLOCK: u64 = 256 << 10;

/// SHA-256.
pub type Digest = [u8; 32];

/// Whether these bytes could be a hole in a file.
pub fn is_zero(bytes: &[u8]) -> bool {
    bytes.chunks(4096).all(|page| *page == [0; 4096][..page.len()])
}

/// The digest of these bytes.
pub fn digest(bytes: &[u8]) -> Digest {
    static OF_A_HOLE: LazyLock<Digest> = LazyLock::new(|| sha256(&vec![0; BLOCK as usize]));
    if bytes.len() as u64 == BLOCK && is_zero(bytes) { *OF_A_HOLE } else { sha256(bytes) }
}

fn sha256(bytes: &[u8]) -> Digest {
    let mut digest = Digest::default();
    digest.copy_from_slice(ring::digest::digest(&ring::digest::SHA256, bytes).as_ref());
    digest
}

/// Up to `length` bytes at an offset. There are fewer only at the end of the file.
pub fn read_at(file: impl AsFd, offset: u64, length: u64) -> io::Result<Vec<u8>> {
    let mut bytes = vec![0; length as usize];
    let mut done = 0;
    while done < bytes.len() {
        match retry_on_intr(|| pread(&file, &mut bytes[done..], offset + done as u64))? {
            0 => break,
            read => done += read,
        }
    }
    bytes.truncate(done);
    Ok(bytes)
}
