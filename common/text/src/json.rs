//! JSON in which no string can act on a terminal. JSON itself escapes only the controls below the space.

use serde::Serialize;
use serde_json::Result;

use crate::shown::acts;

/// A value on one line.
pub fn json_line(value: &impl Serialize) -> Result<String> {
    serde_json::to_string(value).map(|json| inert(&json))
}

/// A value laid out for reading.
pub fn json_document(value: &impl Serialize) -> Result<String> {
    serde_json::to_string_pretty(value).map(|json| inert(&json))
}

fn inert(json: &str) -> String {
    let mut inert = String::with_capacity(json.len());
    for letter in json.chars() {
        if letter > ' ' && acts(letter) {
            inert += &format!("\\u{:04x}", u32::from(letter));
        } else {
            inert.push(letter);
        }
    }
    inert
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn json_keeps_its_layout_and_spells_out_what_could_act() {
        let value = ["é\u{9b}\u{202e}"];
        assert_eq!(json_line(&value).unwrap(), r#"["é\u009b\u202e"]"#);
        assert_eq!(json_document(&value).unwrap(), "[\n  \"é\\u009b\\u202e\"\n]");
    }
}
