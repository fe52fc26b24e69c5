//! Turns a file into text with plain line ends, whichever editor saved it.

/// Bytes that are not Unicode become U+FFFD, which is harmless in a comment and refused in a name.
pub(super) fn decode(contents: &[u8]) -> String {
    // A FED file begins with an ASCII character, so a zero byte there shows UTF-16 without a mark.
    let text: String = match contents {
        [0xFF, 0xFE, 0, 0, ..] => utf32(contents, u32::from_le_bytes),
        [0, 0, 0xFE, 0xFF, ..] => utf32(contents, u32::from_be_bytes),
        [0xFF, 0xFE, ..] | [1..=255, 0, ..] => utf16(contents, u16::from_le_bytes),
        [0xFE, 0xFF, ..] | [0, 1..=255, ..] => utf16(contents, u16::from_be_bytes),
        _ => String::from_utf8_lossy(contents).into_owned(),
    };
    // DOS editors end a file with Ctrl-Z.
    text.trim_start_matches('\u{FEFF}')
        .trim_end_matches(['\u{1A}', '\0'])
        .replace("\r\r\n", "\n")
        .replace("\r\n", "\n")
        .replace('\r', "\n")
}

fn utf16(contents: &[u8], unit: fn([u8; 2]) -> u16) -> String {
    let units: Vec<u16> = contents.as_chunks().0.iter().copied().map(unit).collect();
    String::from_utf16_lossy(&units)
}

fn utf32(contents: &[u8], unit: fn([u8; 4]) -> u32) -> String {
    let letter = |bytes: &[u8; 4]| char::from_u32(unit(*bytes));
    let letters = contents.as_chunks().0.iter().map(letter);
    letters.map(|letter| letter.unwrap_or(char::REPLACEMENT_CHARACTER)).collect()
}
