//! Versioned, size-limited frames: the one place where Paceline's binary formats are encoded.
//!
//! A frame is a four-byte tag that names its format, a 16-bit version, a 32-bit length, and that
//! many bytes of bincode. Numbers in the header are little-endian.

#![forbid(unsafe_code)]

#[cfg(feature = "fuzzing")]
pub mod fuzzing;

use std::io::{self, Read, Write};

use bincode::config::{Configuration, Limit, LittleEndian, Varint};
use serde::Serialize;
use serde::de::DeserializeOwned;

/// The most that one frame may hold.
pub const MAX_BODY: usize = 64 << 20;

const HEADER: usize = 10;

/// Decoded values are wider than their variable-length encoding, so their budget is larger.
const CONFIG: Configuration<LittleEndian, Varint, Limit<{ 8 * MAX_BODY }>> =
    bincode::config::standard().with_limit();

/// One binary format. Raise its version with every change to the types that it carries.
#[derive(Clone, Copy, Debug)]
pub struct Format {
    /// What error messages call it.
    pub name: &'static str,
    /// The first four bytes of each frame.
    pub tag: [u8; 4],
    /// Both ends must agree on it.
    pub version: u16,
}

/// Why a frame could not be read or written.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The stream ended between two frames.
    #[error("the other end closed the connection")]
    Closed,
    /// The stream failed, or ended inside a frame.
    #[error(transparent)]
    Io(#[from] io::Error),
    /// The bytes belong to some other format.
    #[error("this is not Paceline's {0} format")]
    Foreign(&'static str),
    /// The frame was written by another release.
    #[error(
        "the {format} format is version {theirs} there and version {ours} here; \
         use the same release of Paceline on both sides"
    )]
    Version {
        /// The format's name.
        format: &'static str,
        /// The version in the frame.
        theirs: u16,
        /// The version that this release speaks.
        ours: u16,
    },
    /// The body is longer than [`MAX_BODY`].
    #[error("a message of {0} bytes is over the limit of {MAX_BODY}")]
    TooLarge(usize),
    /// The body is not a value of the expected type.
    #[error("damaged message: {0}")]
    Damaged(String),
}

impl Format {
    /// The frame that holds `value`.
    pub fn encode<T: Serialize>(&self, value: &T) -> Result<Vec<u8>, Error> {
        let mut frame: Vec<u8> = Vec::with_capacity(256);
        frame.extend(self.tag);
        frame.extend(self.version.to_le_bytes());
        frame.extend([0; 4]);
        let length: usize = bincode::serde::encode_into_std_write(value, &mut frame, CONFIG)
            .map_err(|error| Error::Damaged(error.to_string()))?;
        if length > MAX_BODY {
            return Err(Error::TooLarge(length));
        }
        frame[6..HEADER].copy_from_slice(&(length as u32).to_le_bytes());
        Ok(frame)
    }

    /// The value in the frame that `bytes` begins with.
    pub fn decode<T: DeserializeOwned>(&self, mut bytes: &[u8]) -> Result<T, Error> {
        self.read(&mut bytes)
    }

    /// The first value in `buffer` and the bytes that it took, or `None` until its frame is whole.
    pub fn take<T: DeserializeOwned>(&self, buffer: &[u8]) -> Result<Option<(T, usize)>, Error> {
        let Some(header) = buffer.first_chunk::<HEADER>() else {
            return Ok(None);
        };
        let end: usize = HEADER + self.body_length(header)?;
        buffer.get(HEADER..end).map(|body| Ok((decode_body(body)?, end))).transpose()
    }

    /// The length of the frame that `bytes` begins with, whatever its version.
    pub fn frame_length(&self, bytes: &[u8]) -> Option<usize> {
        let [t0, t1, t2, t3, _, _, length @ ..] = *bytes.first_chunk::<HEADER>()?;
        ([t0, t1, t2, t3] == self.tag).then(|| HEADER + u32::from_le_bytes(length) as usize)
    }

    /// Writes `value` as one frame, and flushes.
    pub fn write<T: Serialize>(&self, stream: &mut impl Write, value: &T) -> Result<(), Error> {
        stream.write_all(&self.encode(value)?)?;
        Ok(stream.flush()?)
    }

    /// Reads one frame, blocking until it is whole.
    pub fn read<T: DeserializeOwned>(&self, stream: &mut impl Read) -> Result<T, Error> {
        let mut header: [u8; HEADER] = [0; HEADER];
        let (first, rest): (&mut [u8], &mut [u8]) = header.split_at_mut(1);
        stream.read_exact(first).map_err(|error| match error.kind() {
            io::ErrorKind::UnexpectedEof => Error::Closed,
            _ => Error::Io(error),
        })?;
        stream.read_exact(rest)?;
        let mut body: Vec<u8> = vec![0; self.body_length(&header)?];
        stream.read_exact(&mut body)?;
        decode_body(&body)
    }

    fn body_length(&self, header: &[u8; HEADER]) -> Result<usize, Error> {
        let [t0, t1, t2, t3, v0, v1, length @ ..] = *header;
        if [t0, t1, t2, t3] != self.tag {
            return Err(Error::Foreign(self.name));
        }
        let theirs = u16::from_le_bytes([v0, v1]);
        if theirs != self.version {
            return Err(Error::Version { format: self.name, theirs, ours: self.version });
        }
        match u32::from_le_bytes(length) as usize {
            length if length > MAX_BODY => Err(Error::TooLarge(length)),
            length => Ok(length),
        }
    }
}

fn decode_body<T: DeserializeOwned>(body: &[u8]) -> Result<T, Error> {
    match bincode::serde::decode_from_slice(body, CONFIG) {
        Ok((value, used)) if used == body.len() => Ok(value),
        Ok(_) => Err(Error::Damaged("bytes follow its end".to_owned())),
        Err(error) => Err(Error::Damaged(error.to_string())),
    }
}
