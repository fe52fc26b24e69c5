//! What the fuzz tests of every format share. They work on bodies, since a header has tests of its own.

use serde::Serialize;
use serde::de::DeserializeOwned;

use crate::{CONFIG, decode_body};

/// What a frame holds of `value` after its header.
pub fn body(value: &impl Serialize) -> Vec<u8> {
    bincode::serde::encode_to_vec(value, CONFIG).expect("a message can be encoded")
}

/// The message in a body, unless that is damaged.
pub fn message<T: DeserializeOwned>(body: &[u8]) -> Option<T> {
    decode_body(body).ok()
}

/// Whether a body is refused as damaged, or holds a message that can be sent again.
pub fn is_handled<T: Serialize + DeserializeOwned>(bytes: &[u8]) -> bool {
    message::<T>(bytes).is_none_or(|decoded| message::<T>(&body(&decoded)).is_some())
}
