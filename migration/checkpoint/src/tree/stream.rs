//! An image as bytes: its description, its contents in any number of parts, and an end.
//!
//! After each comes the CRC-32 of all bytes so far. So nothing damaged is used, and nothing that is
//! out of order.

use std::io::{self, Read, Write};

use paceline_wire::Format;
use serde::de::DeserializeOwned;
use serde::{Deserialize, Serialize};

use super::description::{Description, Surroundings};
use super::error::{Error, Result, Step};

const FORMAT: Format = Format { name: "image", tag: *b"PLIM", version: 1 };

/// The most bytes in one part.
const LARGEST_PART: usize = 1 << 20;

/// Where a part belongs.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
pub enum Place {
    Memory { pid: i32, address: u64 },
    Nameless { file: usize, offset: u64 },
}

#[derive(Serialize, Deserialize)]
enum Heading {
    Part(Place, usize),
    End,
}

/// A stream, and the checksum of what has passed through it.
struct Summed<S> {
    stream: S,
    sum: crc32fast::Hasher,
    length: u64,
}

impl<S> Summed<S> {
    fn new(stream: S) -> Self {
        Self { stream, sum: crc32fast::Hasher::new(), length: 0 }
    }

    fn checksum(&self) -> [u8; 4] {
        self.sum.clone().finalize().to_le_bytes()
    }
}

impl<R: Read> Read for Summed<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        self.stream.read(buffer).inspect(|length| self.sum.update(&buffer[..*length]))
    }
}

pub struct Writer<W>(Summed<W>);

impl<W: Write> Writer<W> {
    pub fn new(sink: W) -> Self {
        Self(Summed::new(sink))
    }

    pub fn description(&mut self, description: &Description) -> io::Result<()> {
        self.record(description, &[])
    }

    pub fn part(&mut self, place: Place, bytes: &[u8]) -> io::Result<()> {
        assert!(bytes.len() <= LARGEST_PART);
        self.record(&Heading::Part(place, bytes.len()), bytes)
    }

    /// Gives the image's length.
    pub fn end(mut self) -> io::Result<u64> {
        self.record(&Heading::End, &[])?;
        self.0.stream.flush().map(|()| self.0.length)
    }

    fn record(&mut self, heading: &impl Serialize, bytes: &[u8]) -> io::Result<()> {
        let frame = FORMAT.encode(heading).map_err(io::Error::other)?;
        self.0.sum.update(&frame);
        self.0.sum.update(bytes);
        for bytes in [&frame, bytes, &self.0.checksum()] {
            self.0.stream.write_all(bytes)?;
            self.0.length += bytes.len() as u64;
        }
        Ok(())
    }
}

pub struct Reader<R> {
    source: Summed<R>,
    buffer: Vec<u8>,
}

impl<R: Read> Reader<R> {
    fn heading<T: DeserializeOwned>(&mut self) -> Result<T> {
        Ok(FORMAT.read(&mut self.source)?)
    }

    fn verify(&mut self) -> Result<()> {
        let mut stored = [0; 4];
        self.source.stream.read_exact(&mut stored).step("read the image")?;
        if stored != self.source.checksum() {
            return Err(Error::Damaged("its checksum is wrong"));
        }
        Ok(())
    }

    /// `None` at the end.
    pub fn part(&mut self) -> Result<Option<(Place, &[u8])>> {
        let Heading::Part(place, length) = self.heading()? else {
            return self.verify().map(|()| None);
        };
        if length > LARGEST_PART {
            return Err(Error::Damaged("a part of it is too long"));
        }
        self.buffer.resize(length, 0);
        self.source.read_exact(&mut self.buffer).step("read the image")?;
        self.verify()?;
        Ok(Some((place, &self.buffer)))
    }
}

/// An image whose description has been read. Its contents are read by the restore.
pub struct Image<R> {
    pub(super) description: Description,
    pub(super) contents: Reader<R>,
}

impl<R: Read> Image<R> {
    /// Reads no further than the description.
    pub fn open(source: R) -> Result<Self> {
        let mut contents = Reader { source: Summed::new(source), buffer: Vec::new() };
        let description = contents.heading()?;
        contents.verify()?;
        Ok(Self { description, contents })
    }

    /// For a container to restore it in.
    pub fn surroundings(&self) -> Surroundings {
        self.description.surroundings.clone()
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;

    use super::*;

    fn read_all(bytes: &[u8]) -> Result<Vec<Vec<u8>>> {
        let mut reader = Reader { source: Summed::new(bytes), buffer: Vec::new() };
        std::iter::from_fn(|| {
            reader.part().map(|it| it.map(|(_, bytes)| bytes.to_vec())).transpose()
        })
        .collect()
    }

    proptest! {
        #[test]
        fn parts_come_back_and_any_flipped_bit_or_cut_is_noticed(
            parts in proptest::collection::vec(any::<Vec<u8>>(), 0..4),
            at: prop::sample::Index,
            bit in 0..8,
        ) {
            let mut bytes = Vec::new();
            let mut writer = Writer::new(&mut bytes);
            for (file, part) in parts.iter().enumerate() {
                writer.part(Place::Nameless { file, offset: 0 }, part).unwrap();
            }
            prop_assert_eq!(writer.end().unwrap(), bytes.len() as u64);
            prop_assert_eq!(read_all(&bytes).unwrap(), parts);
            let at = at.index(bytes.len());
            prop_assert!(read_all(&bytes[..at]).is_err());
            bytes[at] ^= 1u8 << bit;
            prop_assert!(read_all(&bytes).is_err());
        }

        #[test]
        fn noise_is_no_image(noise: Vec<u8>) {
            let frame = [b"PLIM\x01\0".as_slice(), &(noise.len() as u32).to_le_bytes(), &noise, &[0; 4]].concat();
            prop_assert!(Image::open(frame.as_slice()).is_err());
        }
    }
}
