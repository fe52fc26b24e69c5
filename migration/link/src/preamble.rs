//! How every connection to a supervisor begins: both ends prove that they hold the move's credentials.
//!
//! The caller sends a preamble with its stream kind and a nonce, and the supervisor accepts each nonce
//! once. It answers whether that kind is still served, with a nonce of its own. Each message ends in
//! an HMAC of all that has been sent, so nothing recorded on one connection counts on another.
//!
//! A preamble may have been intercepted and used by someone else. TLS finds that out, except on
//! [`StreamKind::Liveness`], which has no TLS. There each end sends one more HMAC.

use std::collections::HashSet;
use std::io::{self, BufReader, ErrorKind, Read, Write};
use std::sync::{Mutex, PoisonError};

use ring::hmac;
use ring::rand::SystemRandom;

use crate::credentials::Credentials;
use crate::format::FORMAT;
use crate::stream_kind::StreamKind;

type Nonce = [u8; 16];

/// The stream kind's number and a nonce. It is sent as a frame, so that it has a version.
type Preamble = (u8, Nonce);

const PREAMBLE: usize = 10 + size_of::<Preamble>();
const ANSWER: usize = 1 + size_of::<Nonce>();
const TAG: usize = 32;

const OPEN: u8 = b'y';
const GONE: u8 = b'n';

/// What both ends have sent so far. It grows with each message, so no two tags cover the same bytes.
struct Transcript {
    key: hmac::Key,
    bytes: Vec<u8>,
}

impl Transcript {
    fn new(credentials: &Credentials) -> Self {
        let root = hmac::Key::new(hmac::HMAC_SHA256, &credentials.key);
        let key = hmac::sign(&root, b"paceline link opening");
        Self { key: hmac::Key::new(hmac::HMAC_SHA256, key.as_ref()), bytes: Vec::new() }
    }

    fn send(&mut self, stream: &mut impl Write, body: &[u8]) -> io::Result<()> {
        self.bytes.extend(body);
        stream.write_all(&[body, hmac::sign(&self.key, &self.bytes).as_ref()].concat())
    }

    fn receive<const LENGTH: usize>(&mut self, stream: &mut impl Read) -> io::Result<[u8; LENGTH]> {
        let body = read(stream)?;
        self.bytes.extend(body);
        hmac::verify(&self.key, &self.bytes, &read::<TAG>(stream)?).map(|()| body).map_err(|_| {
            io::Error::new(ErrorKind::PermissionDenied, "the other end lacks this move's key")
        })
    }
}

fn read<const LENGTH: usize>(stream: &mut impl Read) -> io::Result<[u8; LENGTH]> {
    let mut bytes = [0; LENGTH];
    stream.read_exact(&mut bytes).map(|()| bytes)
}

/// A preamble with its tag. Other bytes are refused without waiting for as many.
fn read_preamble(stream: &mut impl Read) -> io::Result<(Vec<u8>, Preamble)> {
    let mut stream = BufReader::new(stream.take((PREAMBLE + TAG) as u64));
    let bytes: [u8; PREAMBLE] = read(&mut stream)?;
    let (preamble, _) =
        FORMAT.take(&bytes).map_err(io::Error::other)?.ok_or(ErrorKind::InvalidData)?;
    Ok(([&bytes[..], &read::<TAG>(&mut stream)?].concat(), preamble))
}

fn nonce() -> io::Result<Nonce> {
    let random = ring::rand::generate(&SystemRandom::new());
    Ok(random.map_err(|_| io::Error::other("the kernel gives no random numbers"))?.expose())
}

/// The caller's part. The error is `ConnectionRefused` if the supervisor says that the stream kind is gone.
pub(crate) fn send(
    stream: &mut (impl Read + Write),
    stream_kind: StreamKind,
    credentials: &Credentials,
) -> io::Result<()> {
    let mut transcript = Transcript::new(credentials);
    let preamble: Preamble = (stream_kind as u8, nonce()?);
    transcript.send(stream, &FORMAT.encode(&preamble).map_err(io::Error::other)?)?;
    if transcript.receive::<ANSWER>(stream)?[0] != OPEN {
        return Err(ErrorKind::ConnectionRefused.into());
    }
    if stream_kind == StreamKind::Liveness {
        transcript.send(stream, &[OPEN])?;
        transcript.receive::<1>(stream)?;
    }
    Ok(())
}

/// The supervisor's part.
pub(crate) struct Verifier {
    credentials: Credentials,
    /// The nonces that have been seen. Only a holder of the credentials can make it grow.
    used: Mutex<HashSet<Nonce>>,
}

/// A caller whose preamble is valid, and who waits for the supervisor's answer.
pub(crate) struct Caller {
    pub stream_kind: StreamKind,
    transcript: Transcript,
}

impl Verifier {
    pub fn new(credentials: Credentials) -> Self {
        Self { credentials, used: Mutex::default() }
    }

    /// Reads a preamble, and sends nothing.
    pub fn verify(&self, stream: &mut impl Read) -> io::Result<Caller> {
        let (bytes, (number, nonce)) = read_preamble(stream)?;
        let mut transcript = Transcript::new(&self.credentials);
        transcript.receive::<PREAMBLE>(&mut &bytes[..])?;
        let is_new = self.used.lock().unwrap_or_else(PoisonError::into_inner).insert(nonce);
        let stream_kind = StreamKind::ALL.get(usize::from(number)).filter(|_| is_new);
        Ok(Caller { stream_kind: *stream_kind.ok_or(ErrorKind::PermissionDenied)?, transcript })
    }
}

impl Caller {
    /// For [`StreamKind::Liveness`], it succeeds only if the caller itself holds the credentials.
    pub fn answer(mut self, stream: &mut (impl Read + Write), is_open: bool) -> io::Result<()> {
        let status = if is_open { OPEN } else { GONE };
        self.transcript.send(stream, &[&[status], &nonce()?[..]].concat())?;
        if self.stream_kind == StreamKind::Liveness {
            self.transcript.receive::<1>(stream)?;
            self.transcript.send(stream, &[OPEN])?;
        }
        Ok(())
    }
}

/// A relay's part, which needs no key: it passes a preamble on, and not a byte more. Gives the
/// connection to the supervisor if that has let the caller in.
pub fn forward<Supervisor: Read + Write>(
    caller: &mut (impl Read + Write),
    connect: impl FnOnce() -> io::Result<Supervisor>,
) -> io::Result<Option<Supervisor>> {
    let (preamble, _) = read_preamble(caller)?;
    let mut supervisor = connect()?;
    supervisor.write_all(&preamble)?;
    let answer = read::<{ ANSWER + TAG }>(&mut supervisor)?;
    caller.write_all(&answer)?;
    Ok((answer[0] == OPEN).then_some(supervisor))
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;
    use proptest::sample::Index;
    use proptest::test_runner::RngSeed;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 2000, ..ProptestConfig::default() })]

        #[test]
        fn a_preamble_counts_once_and_only_unchanged(stream_kind in 0..4usize, at: Index, change in 1..=255u8) {
            let credentials = Credentials { certificate: vec![].into(), key: vec![7; 40].into() };
            let mut sent = io::Cursor::new(Vec::new());
            prop_assert!(send(&mut sent, StreamKind::ALL[stream_kind], &credentials).is_err());
            let preamble = sent.into_inner();
            let verifier = Verifier::new(credentials);
            let verify = |mut bytes: &[u8]| verifier.verify(&mut bytes).ok().map(|it| it.stream_kind);

            let mut changed = preamble.clone();
            *at.get_mut(&mut changed) ^= change;
            prop_assert_eq!(verify(&changed), None);
            prop_assert_eq!(verify(&preamble[..at.index(preamble.len())]), None);
            prop_assert_eq!(verify(&preamble), Some(StreamKind::ALL[stream_kind]));
            prop_assert_eq!(verify(&preamble), None);
        }
    }
}
