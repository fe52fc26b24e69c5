//! How every connection to a keeper begins: both ends prove that they hold the move's ticket.
//!
//! The caller knocks with its lane and a random number, and the keeper takes each number once. It
//! answers whether the lane is still served, with a random number of its own. Each message ends in
//! an HMAC of all that has been said, so nothing recorded on one connection counts on another.
//!
//! A knock may have been intercepted and used by someone else. TLS finds that out on the other
//! lanes. [`Lane::Life`] has none, so there each end sends one more HMAC.

use std::collections::HashSet;
use std::io::{self, BufReader, ErrorKind, Read, Write};
use std::sync::{Mutex, PoisonError};

use ring::hmac;
use ring::rand::SystemRandom;

use crate::{FORMAT, Lane, Ticket};

type Nonce = [u8; 16];

/// The lane's number. It is a frame, so that it has a version.
type Knock = (u8, Nonce);

const KNOCK: usize = 10 + size_of::<Knock>();
const ANSWER: usize = 1 + size_of::<Nonce>();
const TAG: usize = 32;

const OPEN: u8 = b'y';
const GONE: u8 = b'n';

/// What has been said so far. It grows with each message, so no two tags cover the same bytes.
struct Transcript {
    key: hmac::Key,
    bytes: Vec<u8>,
}

impl Transcript {
    fn new(ticket: &Ticket) -> Self {
        let root = hmac::Key::new(hmac::HMAC_SHA256, &ticket.key);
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

/// A knock with its tag. Other bytes are refused without waiting for as many.
fn read_knock(stream: &mut impl Read) -> io::Result<(Vec<u8>, Knock)> {
    let mut stream = BufReader::new(stream.take((KNOCK + TAG) as u64));
    let bytes: [u8; KNOCK] = read(&mut stream)?;
    let (knock, _) =
        FORMAT.take(&bytes).map_err(io::Error::other)?.ok_or(ErrorKind::InvalidData)?;
    Ok(([&bytes[..], &read::<TAG>(&mut stream)?].concat(), knock))
}

fn nonce() -> io::Result<Nonce> {
    let random = ring::rand::generate(&SystemRandom::new());
    Ok(random.map_err(|_| io::Error::other("the kernel gives no random numbers"))?.expose())
}

/// The caller's part. The error is `ConnectionRefused` if the keeper says that the lane is gone.
pub(crate) fn call(
    stream: &mut (impl Read + Write),
    lane: Lane,
    ticket: &Ticket,
) -> io::Result<()> {
    let mut transcript = Transcript::new(ticket);
    let knock: Knock = (lane as u8, nonce()?);
    transcript.send(stream, &FORMAT.encode(&knock).map_err(io::Error::other)?)?;
    if transcript.receive::<ANSWER>(stream)?[0] != OPEN {
        return Err(ErrorKind::ConnectionRefused.into());
    }
    if lane == Lane::Life {
        transcript.send(stream, &[OPEN])?;
        transcript.receive::<1>(stream)?;
    }
    Ok(())
}

/// The keeper's part.
pub(crate) struct Verifier {
    ticket: Ticket,
    /// Only a holder of the ticket adds to it.
    used: Mutex<HashSet<Nonce>>,
}

/// One whose knock was good, and who waits for the keeper's answer.
pub(crate) struct Caller {
    pub lane: Lane,
    transcript: Transcript,
}

impl Verifier {
    pub fn new(ticket: Ticket) -> Self {
        Self { ticket, used: Mutex::default() }
    }

    /// Reads a knock, and sends nothing.
    pub fn verify(&self, stream: &mut impl Read) -> io::Result<Caller> {
        let (bytes, (number, nonce)) = read_knock(stream)?;
        let mut transcript = Transcript::new(&self.ticket);
        transcript.receive::<KNOCK>(&mut &bytes[..])?;
        let is_new = self.used.lock().unwrap_or_else(PoisonError::into_inner).insert(nonce);
        let lane = Lane::ALL.get(usize::from(number)).filter(|_| is_new);
        Ok(Caller { lane: *lane.ok_or(ErrorKind::PermissionDenied)?, transcript })
    }
}

impl Caller {
    /// For [`Lane::Life`], it succeeds only if the caller itself holds the ticket.
    pub fn answer(mut self, stream: &mut (impl Read + Write), is_open: bool) -> io::Result<()> {
        let verdict = if is_open { OPEN } else { GONE };
        self.transcript.send(stream, &[&[verdict], &nonce()?[..]].concat())?;
        if self.lane == Lane::Life {
            self.transcript.receive::<1>(stream)?;
            self.transcript.send(stream, &[OPEN])?;
        }
        Ok(())
    }
}

/// A relay's part, which needs no key: it passes a knock on, and not a byte more. Gives the
/// connection to the keeper if that has let the caller in.
pub fn pass_on<Keeper: Read + Write>(
    caller: &mut (impl Read + Write),
    connect: impl FnOnce() -> io::Result<Keeper>,
) -> io::Result<Option<Keeper>> {
    let (knock, _) = read_knock(caller)?;
    let mut keeper = connect()?;
    keeper.write_all(&knock)?;
    let answer = read::<{ ANSWER + TAG }>(&mut keeper)?;
    caller.write_all(&answer)?;
    Ok((answer[0] == OPEN).then_some(keeper))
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
        fn a_knock_counts_once_and_only_unchanged(lane in 0..4usize, at: Index, change in 1..=255u8) {
            let ticket = Ticket { certificate: vec![].into(), key: vec![7; 40].into() };
            let mut sent = io::Cursor::new(Vec::new());
            prop_assert!(call(&mut sent, Lane::ALL[lane], &ticket).is_err());
            let knock = sent.into_inner();
            let verifier = Verifier::new(ticket);
            let verify = |mut bytes: &[u8]| verifier.verify(&mut bytes).ok().map(|it| it.lane);

            let mut changed = knock.clone();
            *at.get_mut(&mut changed) ^= change;
            prop_assert_eq!(verify(&changed), None);
            prop_assert_eq!(verify(&knock[..at.index(knock.len())]), None);
            prop_assert_eq!(verify(&knock), Some(Lane::ALL[lane]));
            prop_assert_eq!(verify(&knock), None);
        }
    }
}
