//! Text on its way in from files, and on its way out to terminals.

use std::fmt::{Display, Write};

use super::error::{Result, fail};

/// A name as text. Bytes that are not UTF-8 become `\xNN`.
pub fn show_bytes(bytes: &[u8]) -> String {
    let mut text = String::new();
    for chunk in bytes.utf8_chunks() {
        text.push_str(chunk.valid());
        for byte in chunk.invalid() {
            let _ = write!(text, "\\x{byte:02x}");
        }
    }
    text
}

/// Escapes what a terminal would act on: control characters and changes of direction.
pub fn escape(text: &str) -> String {
    let mut safe = String::with_capacity(text.len());
    for c in text.chars() {
        if c.is_control() || matches!(c, '\u{2028}'..='\u{202e}' | '\u{2066}'..='\u{2069}') {
            safe.extend(c.escape_default());
        } else {
            safe.push(c);
        }
    }
    safe
}

/// One word of a command that a message suggests, so that a shell passes it on unchanged.
pub fn quoted(word: impl Display) -> String {
    let word = word.to_string();
    shlex::try_quote(&word).map_or_else(|_| escape(&word), String::from)
}

/// `1 file`, `2 files`, `2 entries`.
pub fn count(n: u64, noun: &str) -> String {
    match (n, noun.strip_suffix('y').filter(|stem| !stem.ends_with(['a', 'e', 'o', 'u']))) {
        (1, _) => format!("1 {noun}"),
        (_, Some(stem)) => format!("{n} {stem}ies"),
        _ => format!("{n} {noun}s"),
    }
}

/// Decodes a file as editors save it: UTF-8 or UTF-16, any line ending, a byte-order mark or none.
pub fn decode(bytes: &[u8]) -> Result<String> {
    let text = match bytes {
        [0xff, 0xfe, 0, 0, ..] | [0, 0, 0xfe, 0xff, ..] => {
            fail!(Usage, "the file is UTF-32"; "save it as UTF-8")
        }
        [0xff, 0xfe, ..] | [1..=255, 0, ..] => utf16(bytes, u16::from_le_bytes)?,
        [0xfe, 0xff, ..] | [0, 1..=255, ..] => utf16(bytes, u16::from_be_bytes)?,
        _ => match std::str::from_utf8(bytes) {
            Ok(text) => text.to_owned(),
            Err(error) => {
                let line = bytes[..error.valid_up_to()].split(|&byte| byte == b'\n').count();
                fail!(Usage, "line {line} is not UTF-8"; "save the file as UTF-8")
            }
        },
    };
    if text.contains('\0') {
        fail!(Usage, "the file holds NUL bytes, so it is not text"; "save it as UTF-8");
    }
    let text = text.trim_end_matches('\u{1a}').replace("\r\n", "\n");
    let lines = text.split(['\n', '\r']);
    let is_padding = |c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{200b}');
    Ok(lines.map(|line| line.trim_matches(is_padding)).collect::<Vec<_>>().join("\n"))
}

fn utf16(bytes: &[u8], unit: fn([u8; 2]) -> u16) -> Result<String> {
    let (pairs, rest) = bytes.as_chunks::<2>();
    match char::decode_utf16(pairs.iter().copied().map(unit)).collect() {
        Ok(text) if rest.is_empty() => Ok(text),
        _ => fail!(Usage, "the file begins as UTF-16 and does not go on so"; "save it as UTF-8"),
    }
}
