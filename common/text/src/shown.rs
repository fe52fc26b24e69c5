//! Users' text on its way to a terminal or a log.

pub fn acts(letter: char) -> bool {
    // Unicode does not count its line separators and direction overrides as controls.
    letter.is_control() || matches!(letter, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}')
}

/// Text in which nothing can act on a terminal or pass for a new line.
pub fn plain(text: &str) -> String {
    let mut plain = String::with_capacity(text.len());
    for letter in text.chars() {
        if acts(letter) {
            plain.extend(letter.escape_default());
        } else {
            plain.push(letter);
        }
    }
    plain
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
    fn a_unicode_line_separator_starts_no_line() {
        assert_eq!(plain("a\u{2028}b\u{2029}"), r"a\u{2028}b\u{2029}");
    }
}
