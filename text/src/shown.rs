//! Users' text on its way to a terminal or a log.

fn acts(letter: char) -> bool {
    // Unicode does not count its line separators and direction overrides as controls.
    letter.is_control() || matches!(letter, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Text in which nothing can act on a terminal or pass for a new line.
pub fn plain(text: &str) -> String {
    let mut plain: String = String::with_capacity(text.len());
    for letter in text.chars() {
        if acts(letter) {
            plain.extend(letter.escape_default());
        } else {
            plain.push(letter);
        }
    }
    plain
}

/// The same JSON document, in which no string can act on a terminal. JSON itself escapes only the
/// controls below the space.
pub fn inert_json(json: &str) -> String {
    let mut inert: String = String::with_capacity(json.len());
    for letter in json.chars() {
        if letter > ' ' && acts(letter) {
            inert += &format!("\\u{:04x}", u32::from(letter));
        } else {
            inert.push(letter);
        }
    }
    inert
}

/// A name that a federate gave, with bytes that are not UTF-8 spelled out so that it can be typed.
pub fn name(bytes: &[u8]) -> String {
    bytes
        .utf8_chunks()
        .map(|chunk| format!("{}{}", chunk.valid(), chunk.invalid().escape_ascii()))
        .collect()
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn escapes_and_stray_bytes_become_visible() {
        assert_eq!(plain(&name(b"r\xc3\xa9dar\x1b[2J\n\xff")), r"rédar\u{1b}[2J\n\xff");
    }

    #[test]
    fn json_keeps_its_layout_and_spells_out_what_could_act() {
        assert_eq!(inert_json("[\n\"é\u{9b}\u{202e}\"]"), "[\n\"é\\u009b\\u202e\"]");
    }

    #[test]
    fn a_unicode_line_separator_starts_no_line() {
        assert_eq!(plain("a\u{2028}b\u{2029}"), r"a\u{2028}b\u{2029}");
    }
}
