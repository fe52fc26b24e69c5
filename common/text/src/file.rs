//! The text of a file, whichever editor saved it.

use std::fs::File;
use std::io::{self, Read};
use std::path::Path;

/// What Windows-1252 has from 0x80 to 0x9f. Elsewhere it agrees with Unicode.
const WINDOWS: &str = "€\u{81}‚ƒ„…†‡ˆ‰Š‹Œ\u{8d}Ž\u{8f}\u{90}‘’“”•–—˜™š›œ\u{9d}žŸ";

/// The text of a file of at most `limit` bytes. The error does not name the file.
pub fn read(path: &Path, limit: usize) -> io::Result<String> {
    let mut bytes: Vec<u8> = Vec::new();
    File::open(path)?.take(limit as u64 + 1).read_to_end(&mut bytes)?;
    if bytes.len() > limit {
        return Err(io::Error::other(format!("it is over the limit of {limit} bytes")));
    }
    Ok(decode(&bytes))
}

/// Reads UTF-8, UTF-16, UTF-32 that has a byte-order mark, and anything else as Windows-1252.
/// Every line ends in a line feed alone.
pub fn decode(bytes: &[u8]) -> String {
    decode_with(bytes, narrow)
}

/// As [`decode`], for text in which a code page must not be guessed: what is not Unicode becomes U+FFFD.
pub fn decode_unicode(bytes: &[u8]) -> String {
    decode_with(bytes, |bytes| String::from_utf8_lossy(bytes).into_owned())
}

fn decode_with(bytes: &[u8], narrow: fn(&[u8]) -> String) -> String {
    let text: String = match bytes {
        [0xff, 0xfe, 0, 0, ..] => widest(bytes, u32::from_le_bytes),
        [0, 0, 0xfe, 0xff, ..] => widest(bytes, u32::from_be_bytes),
        [0xff, 0xfe, ..] | [1..=0xff, 0, ..] => wide(bytes, u16::from_le_bytes),
        [0xfe, 0xff, ..] | [0, 1..=0xff, ..] => wide(bytes, u16::from_be_bytes),
        _ => narrow(bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes)),
    };
    // Some DOS programs end a file with Ctrl-Z.
    let text: &str = text.trim_start_matches('\u{feff}').trim_end_matches(['\u{1a}', '\0']);
    text.replace("\r\r\n", "\n").replace("\r\n", "\n").replace('\r', "\n")
}

fn wide(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> String {
    let units: Vec<u16> = bytes.as_chunks().0.iter().copied().map(unit).collect();
    String::from_utf16_lossy(&units)
}

fn widest(bytes: &[u8], unit: fn([u8; 4]) -> u32) -> String {
    let letters = bytes.as_chunks().0.iter().map(|bytes| char::from_u32(unit(*bytes)));
    letters.map(|letter| letter.unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
}

fn narrow(bytes: &[u8]) -> String {
    let legacy = |byte: &u8| match byte {
        0x80..=0x9f => WINDOWS.chars().nth(usize::from(byte - 0x80)).unwrap_or_default(),
        _ => char::from(*byte),
    };
    // Byte by byte, so that one pasted from another file does not garble the rest.
    let chunks = bytes.utf8_chunks();
    chunks.flat_map(|it| it.valid().chars().chain(it.invalid().iter().map(legacy))).collect()
}

#[cfg(test)]
mod tests {
    use super::*;
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    #[test]
    fn a_legacy_code_page_keeps_its_accents() {
        assert_eq!(decode(b"caf\xe9 \x80\x9f\r"), "café €Ÿ\n");
        assert_eq!(decode(b"caf\xc3\xa9 \xb5"), "café µ");
    }

    #[test]
    fn a_file_over_the_limit_is_refused_without_being_read() {
        let error = read(Path::new("/dev/zero"), 100).unwrap_err();
        assert_eq!(error.to_string(), "it is over the limit of 100 bytes");
    }

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn every_way_of_saving_gives_the_same_text(text in "[a-z#][a-zé€漢 \t\n]{0,40}", marked: bool) {
            let saved = format!("{}{}", if marked { "\u{feff}" } else { "" }, text.replace('\n', "\r\n"));
            let wide = |unit: fn(u16) -> [u8; 2]| saved.encode_utf16().flat_map(unit).collect::<Vec<u8>>();
            for bytes in [saved.clone().into_bytes(), wide(u16::to_le_bytes), wide(u16::to_be_bytes)] {
                prop_assert_eq!(&decode(&bytes), &text);
            }
        }
    }
}
