//! Seals what controllers say to each other, with a secret that comes from `member.key` alone.
//!
//! A sealed message is a frame with a random salt, and then AES-256-GCM ciphertext. Its key is
//! derived by HKDF from the secret, the salt and its purpose, so no key is used twice.

use anyhow::{Result, anyhow};
use ring::aead::{AES_256_GCM, Aad, LessSafeKey, Nonce};
use ring::rand::SystemRandom;
use ring::{hkdf, hmac};
use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::protocol::FORMAT;

/// Too many bits to guess or to repeat.
pub type Random = [u8; 24];

pub fn random() -> Result<Random> {
    let random = ring::rand::generate(&SystemRandom::new());
    Ok(random.map_err(|_| anyhow!("the kernel gives no random numbers"))?.expose())
}

/// A message opens only for the purpose for which it was sealed.
#[derive(Clone, Copy)]
pub enum Purpose {
    Request,
    /// To the request with this id.
    Reply(Random),
}

/// Why a message did not open.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
pub enum Rejection {
    /// With both numbers.
    #[error("{0}")]
    Version(String),
    #[error("it does not hold this cluster's keys")]
    Keys,
}

pub struct Secret(hkdf::Prk);

impl Secret {
    pub fn new(private_key: &[u8]) -> Self {
        Self(hkdf::Salt::new(hkdf::HKDF_SHA256, b"paceline cluster").extract(private_key))
    }

    /// Stands for a host's name wherever Zenoh shows it unsealed.
    pub fn alias(&self, host: &str) -> String {
        let key = self.0.expand(&[b"alias"], hmac::HMAC_SHA256).expect("a key is short enough");
        let tag = hmac::sign(&key.into(), host.as_bytes());
        tag.as_ref()[..16].iter().map(|byte| format!("{byte:02x}")).collect()
    }

    pub fn seal(&self, purpose: Purpose, message: &impl Serialize) -> Result<Vec<u8>> {
        let salt = random()?;
        let mut body = FORMAT.encode(message)?;
        self.key(purpose, &salt)
            .seal_in_place_append_tag(only_nonce(), Aad::empty(), &mut body)
            .map_err(|_| anyhow!("a message is too long to seal"))?;
        Ok([FORMAT.encode(&salt)?, body].concat())
    }

    pub fn open<T: DeserializeOwned>(
        &self,
        purpose: Purpose,
        bytes: &[u8],
    ) -> Result<T, Rejection> {
        let (salt, used) = match FORMAT.take::<Random>(bytes) {
            Ok(Some(header)) => header,
            Err(error @ paceline_wire::Error::Version { .. }) => {
                return Err(Rejection::Version(error.to_string()));
            }
            _ => return Err(Rejection::Keys),
        };
        let mut body = bytes[used..].to_vec();
        let plain = self.key(purpose, &salt).open_in_place(only_nonce(), Aad::empty(), &mut body);
        FORMAT.decode(plain.map_err(|_| Rejection::Keys)?).map_err(|error| {
            Rejection::Version(format!("{error}; use the same release of Paceline on both sides"))
        })
    }

    fn key(&self, purpose: Purpose, salt: &Random) -> LessSafeKey {
        let context: [&[u8]; 3] = match &purpose {
            Purpose::Request => [b"request", &[], salt],
            Purpose::Reply(id) => [b"reply", id, salt],
        };
        let key = self.0.expand(&context, &AES_256_GCM).expect("a key is short enough");
        LessSafeKey::new(key.into())
    }
}

/// Each key seals one message.
fn only_nonce() -> Nonce {
    Nonce::assume_unique_for_key([0; 12])
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;
    use proptest::sample::Index;
    use proptest::test_runner::RngSeed;

    #[test]
    fn a_message_opens_only_with_its_secret_and_for_its_purpose() {
        let secret = Secret::new(b"ours");
        let purposes = [Purpose::Request, Purpose::Reply([1; 24]), Purpose::Reply([2; 24])];
        for (made_for, purpose) in purposes.into_iter().enumerate() {
            let sealed = secret.seal(purpose, &"radar").unwrap();
            assert!(!sealed.windows(5).any(|it| it == b"radar"));
            assert_ne!(sealed, secret.seal(purpose, &"radar").unwrap());
            assert_eq!(
                Secret::new(b"other").open::<String>(purpose, &sealed),
                Err(Rejection::Keys)
            );
            for (opened_for, purpose) in purposes.into_iter().enumerate() {
                let expected = (made_for == opened_for).then(|| "radar".to_owned());
                assert_eq!(secret.open(purpose, &sealed).ok(), expected);
            }
        }
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), cases: 2000, ..ProptestConfig::default() })]

        #[test]
        fn no_changed_message_opens(at: Index, change in 1..=255u8, how in 0..3) {
            let secret = Secret::new(b"ours");
            let mut sealed = secret.seal(Purpose::Request, &"radar").unwrap();
            let at = at.index(sealed.len());
            match how {
                0 => sealed[at] ^= change,
                1 => sealed.insert(at, change),
                _ => sealed.truncate(at),
            }
            prop_assert!(secret.open::<String>(Purpose::Request, &sealed).is_err());
        }
    }
}
