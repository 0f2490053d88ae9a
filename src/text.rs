//! Text as people save it: encodings, message lists and hex.
//!
//! UTF-8, UTF-16 and UTF-32 are told apart by a byte-order mark or, without one, by the zero bytes of an ASCII
//! first character. A legacy code page cannot be recognised, so it is refused rather than guessed.

use std::fmt::Write;
use std::io::{self, BufRead};

/// Longest line in code units. No message comes near it; it stops a binary file from filling memory.
const MAX_LINE_LEN: usize = 65_536;
const BYTE_ORDER_MARK: char = '\u{feff}';
/// Ctrl-Z, with which some Windows tools end a file.
const END_OF_FILE_MARK: &str = "\u{1a}";

/// Why text cannot be read.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message says what it means")]
pub enum TextError {
    #[error("line {line} is not valid {encoding}; save the text as UTF-8")]
    Encoding { line: usize, encoding: &'static str },
    #[error("line {line} is longer than {MAX_LINE_LEN} characters; give text with one message a line")]
    LongLine { line: usize },
    #[error("line {line} is binary data, not text: it holds the control code {code:#04x}")]
    Binary { line: usize, code: u32 },
    #[error(transparent)]
    Io(#[from] io::Error),
}

/// Why hex cannot be read.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[non_exhaustive]
#[allow(missing_docs, reason = "each variant's message says what it means")]
pub enum HexError {
    #[error("{0:?} is not a hex digit; use 0-9 and a-f")]
    Digit(char),
    #[error("`{0}` has an odd number of hex digits; write two for each byte")]
    Odd(String),
    #[error("there are no hex digits; write bytes like 01 ab ff")]
    Empty,
}

#[derive(Clone, Copy)]
struct Encoding {
    /// Bytes in a code unit.
    width: usize,
    big_endian: bool,
}

impl Encoding {
    /// The encoding of text that starts with `head`: four bytes, or two if [`Self::is_plain`].
    fn detect(head: &[u8]) -> Self {
        let (width, big_endian) = match head {
            [0xff, 0xfe, 0, 0, ..] | [1..=0x7f, 0, 0, 0, ..] => (4, false),
            [0, 0, 0xfe, 0xff, ..] | [0, 0, 0, 1..=0x7f, ..] => (4, true),
            [0xff, 0xfe, ..] | [1..=0x7f, 0, ..] => (2, false),
            [0xfe, 0xff, ..] | [0, 1..=0x7f, ..] => (2, true),
            _ => (1, false),
        };
        Self { width, big_endian }
    }

    /// Whether two bytes are enough to tell that the text is UTF-8.
    fn is_plain(head: &[u8]) -> bool {
        head.len() == 2 && head.iter().all(|byte| (1..0xfe).contains(byte))
    }

    fn unit(self, bytes: &[u8]) -> u32 {
        let push = |unit, &byte| unit << 8 | u32::from(byte);
        if self.big_endian { bytes.iter().fold(0, push) } else { bytes.iter().rev().fold(0, push) }
    }

    /// Decodes `bytes`, which start on line `first_line`, without a leading byte-order mark.
    fn decode(self, bytes: &[u8], first_line: usize) -> Result<String, TextError> {
        let mut text = String::new();
        let units = bytes.chunks_exact(self.width).map(|unit| self.unit(unit));
        let mut push = |character: Option<char>| character.map(|character| text.push(character)).is_some();
        let (valid, encoding) = match self.width {
            2 => (char::decode_utf16(units.map(|unit| unit as u16)).map(Result::ok).all(push), "UTF-16"),
            4 => (units.map(char::from_u32).all(&mut push), "UTF-32"),
            _ => {
                text.push_str(bytes.utf8_chunks().next().map_or("", |chunk| chunk.valid()));
                (text.len() == bytes.len(), "UTF-8")
            }
        };
        if !valid || !bytes.len().is_multiple_of(self.width) {
            return Err(TextError::Encoding { line: first_line + text.matches('\n').count(), encoding });
        }
        text.drain(..text.len() - text.trim_start_matches(BYTE_ORDER_MARK).len());
        Ok(text)
    }
}

/// A whole file as a string, without its byte-order mark. Line ends stay as they are.
pub fn decode(bytes: &[u8]) -> Result<String, TextError> {
    let mut text = Encoding::detect(bytes).decode(bytes, 1)?;
    text.truncate(text.trim_end_matches(END_OF_FILE_MARK).len());
    Ok(text)
}

/// A line that is not blank.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Line {
    /// Counted from 1, blank lines included.
    pub number: usize,
    /// Without its line end and trailing white space.
    pub text: String,
}

/// The lines of a stream that are not blank, each as soon as its end (LF, CRLF or CR) has arrived.
///
/// After a line that is too long or badly encoded, reading goes on with the next.
pub struct Lines<R> {
    bytes: io::Bytes<R>,
    /// Bytes that were read to detect the encoding, last first.
    unread: Vec<u8>,
    encoding: Option<Encoding>,
    number: usize,
    after_carriage_return: bool,
    /// Set while the rest of a refused line is being skipped.
    skipping: bool,
    refuses_binary: bool,
    ended: bool,
}

impl<R: BufRead> Lines<R> {
    /// Reads nothing until the first line is asked for.
    pub fn new(reader: R) -> Self {
        Self {
            bytes: reader.bytes(),
            unread: Vec::new(),
            encoding: None,
            number: 1,
            after_carriage_return: false,
            skipping: false,
            refuses_binary: false,
            ended: false,
        }
    }

    /// Also refuses a line with a control code other than a tab, at once, since binary data may have no line ends.
    /// Such a line is refused anew for each longest line's worth of it.
    pub fn refusing_binary(self) -> Self {
        Self { refuses_binary: true, ..self }
    }

    fn byte(&mut self) -> io::Result<Option<u8>> {
        if !self.unread.is_empty() || self.ended {
            return Ok(self.unread.pop());
        }
        let byte = self.bytes.next().transpose();
        self.ended = !matches!(byte, Ok(Some(_)));
        byte
    }

    fn encoding(&mut self) -> io::Result<Encoding> {
        if let Some(encoding) = self.encoding {
            return Ok(encoding);
        }
        let mut head = Vec::new();
        while head.len() < 4 && !Encoding::is_plain(&head) && !self.ended {
            head.extend(self.byte()?);
        }
        self.unread = head.iter().rev().copied().collect();
        Ok(*self.encoding.insert(Encoding::detect(&head)))
    }

    /// The next line, which may be blank.
    fn line(&mut self) -> Result<Line, TextError> {
        let encoding = self.encoding()?;
        let number = self.number;
        let (mut bytes, mut skipped) = (Vec::new(), 0);
        while let Some(byte) = self.byte()? {
            bytes.push(byte);
            if !bytes.len().is_multiple_of(encoding.width) {
                continue;
            }
            let last = bytes.len() - encoding.width;
            let character = char::from_u32(encoding.unit(&bytes[last..]));
            let after_carriage_return = std::mem::replace(&mut self.after_carriage_return, character == Some('\r'));
            if matches!(character, Some('\r' | '\n')) {
                bytes.truncate(last);
                self.number += usize::from(!(after_carriage_return && character == Some('\n')));
                self.skipping = false;
                break;
            } else if let Some(code) =
                character.filter(|&code| self.refuses_binary && code.is_ascii() && is_binary(code))
                && !END_OF_FILE_MARK.contains(code)
                && (!self.skipping || skipped > MAX_LINE_LEN)
            {
                self.skipping = true;
                return Err(TextError::Binary { line: number, code: code.into() });
            } else if self.skipping {
                bytes.clear();
                skipped += 1;
            } else if bytes.len() > MAX_LINE_LEN * encoding.width {
                self.skipping = true;
                return Err(TextError::LongLine { line: number });
            }
        }
        let text = encoding.decode(&bytes, number)?;
        let text = text.trim_end_matches(END_OF_FILE_MARK).trim_end();
        match text.chars().find(|&code| self.refuses_binary && is_binary(code)) {
            Some(code) => Err(TextError::Binary { line: number, code: code.into() }),
            None => Ok(Line { number, text: text.to_owned() }),
        }
    }
}

impl<R: BufRead> Iterator for Lines<R> {
    type Item = Result<Line, TextError>;

    fn next(&mut self) -> Option<Self::Item> {
        while !(self.ended && self.unread.is_empty()) {
            match self.line() {
                Ok(line) if line.text.is_empty() => {}
                outcome => return Some(outcome),
            }
        }
        None
    }
}

fn is_binary(character: char) -> bool {
    character.is_control() && character != '\t'
}

/// The groups of digits in `text`, each without its `0x`.
fn hex_groups(text: &str) -> Result<Vec<&str>, HexError> {
    let groups = text.split(|c: char| c.is_whitespace() || ":,-_".contains(c)).filter(|group| !group.is_empty());
    let groups: Vec<&str> =
        groups.map(|group| group.strip_prefix("0x").or_else(|| group.strip_prefix("0X")).unwrap_or(group)).collect();
    if let Some(stray) = groups.iter().flat_map(|group| group.chars()).find(|c| !c.is_ascii_hexdigit()) {
        return Err(HexError::Digit(stray));
    }
    if text.trim_start().starts_with('-') {
        return Err(HexError::Digit('-'));
    }
    if groups.is_empty() || groups.contains(&"") { Err(HexError::Empty) } else { Ok(groups) }
}

/// Bytes from hex in either case: `01abff`, `0x01ABFF`, `01 ab ff`, `01:ab:ff`, `0x01, 0xab, 0xff`.
pub fn parse_hex(text: &str) -> Result<Vec<u8>, HexError> {
    let mut bytes = Vec::new();
    for group in hex_groups(text)? {
        if !group.len().is_multiple_of(2) {
            return Err(HexError::Odd(group.to_owned()));
        }
        bytes.extend((0..group.len()).step_by(2).filter_map(|at| u8::from_str_radix(&group[at..at + 2], 16).ok()));
    }
    Ok(bytes)
}

/// The bare lower-case digits of a hex number, of which there may be an odd count. Spelt as for [`parse_hex`].
pub fn hex_digits(text: &str) -> Result<String, HexError> {
    Ok(hex_groups(text)?.concat().to_ascii_lowercase())
}

/// Two lower-case digits for each byte.
pub fn to_hex(bytes: &[u8]) -> String {
    bytes.iter().fold(String::with_capacity(2 * bytes.len()), |mut text, byte| {
        let _ = write!(text, "{byte:02x}");
        text
    })
}

#[cfg(test)]
mod tests {
    use std::io::{BufReader, Read};

    use super::*;

    fn encodings(text: &str) -> Vec<Vec<u8>> {
        let forms = |text: &str| {
            [
                text.as_bytes().to_vec(),
                text.encode_utf16().flat_map(u16::to_le_bytes).collect(),
                text.encode_utf16().flat_map(u16::to_be_bytes).collect(),
                text.chars().map(u32::from).flat_map(u32::to_le_bytes).collect(),
                text.chars().map(u32::from).flat_map(u32::to_be_bytes).collect(),
            ]
        };
        [forms(text), forms(&format!("\u{feff}{text}"))].concat()
    }

    #[test]
    fn every_encoding_and_line_end_gives_the_same_lines() {
        // U+0A0D holds the bytes of CR and LF, and the emoji needs a surrogate pair.
        let expected =
            [(1, "a"), (4, " 21°C \u{a0d}"), (5, "📡")].map(|(number, text)| Line { number, text: text.into() });
        for end in ["\n", "\r\n", "\r"] {
            for last in ["", end, "\u{1a}"] {
                let text = ["a", "", " \t", " 21°C \u{a0d} ", "📡"].join(end) + last;
                for bytes in encodings(&text) {
                    assert_eq!(Lines::new(&bytes[..]).map(Result::unwrap).collect::<Vec<_>>(), expected);
                    assert_eq!(decode(&bytes).unwrap(), text.trim_end_matches('\u{1a}'));
                }
            }
        }
    }

    #[test]
    fn a_line_arrives_without_waiting_for_more_input() {
        struct Silent;
        impl Read for Silent {
            fn read(&mut self, _: &mut [u8]) -> io::Result<usize> {
                panic!("read past the line end");
            }
        }
        for bytes in [encodings("a\n"), encodings("a\r")].concat() {
            assert_eq!(Lines::new(BufReader::new(bytes.chain(Silent))).next().unwrap().unwrap().text, "a");
        }
    }

    #[test]
    fn bad_lines_are_named_and_the_rest_is_read() {
        let bytes = [&b"one\n21\xb0C\n"[..], &vec![b'x'; 3 * MAX_LINE_LEN], b"\nfour"].concat();
        let lines: Vec<_> = Lines::new(&bytes[..]).collect();
        assert!(matches!(
            lines[..],
            [
                Ok(_),
                Err(TextError::Encoding { line: 2, .. }),
                Err(TextError::LongLine { line: 3 }),
                Ok(Line { number: 4, .. })
            ]
        ));
        assert!(matches!(decode(&bytes), Err(TextError::Encoding { line: 2, encoding: "UTF-8" })));
        assert!(matches!(decode(b"\xff\xfea\0b"), Err(TextError::Encoding { line: 1, encoding: "UTF-16" })));
        assert_eq!(Lines::new(&b""[..]).count(), 0);
    }

    #[test]
    fn control_codes_mark_a_line_as_binary_in_every_encoding() {
        for bytes in encodings("a\tb\nc\0d\u{1}\n\u{7f}\ne\u{1a}f\n\u{9b}\ng°\u{1a}") {
            let outcome = |line| match line {
                Ok(Line { number, text }) => format!("{number} {text}"),
                Err(TextError::Binary { line, code }) => format!("{line} #{code:x}"),
                Err(other) => panic!("{other}"),
            };
            let lines: Vec<_> = Lines::new(&bytes[..]).refusing_binary().map(outcome).collect();
            assert_eq!(lines, ["1 a\tb", "2 #0", "3 #7f", "4 #1a", "5 #9b", "6 g°"]);
        }
    }

    #[test]
    fn hex_is_read_in_every_spelling() {
        for text in ["01abff", "0x01ABFF", " 01 aB\tff ", "01:ab:ff", "01-AB-FF", "0X01, 0xab, 0xff", "01ab ff"] {
            assert_eq!(parse_hex(text), Ok(vec![1, 0xab, 0xff]), "{text}");
        }
        assert_eq!(hex_digits("0x1 AB"), Ok("1ab".into()));
        assert_eq!(to_hex(&[1, 0xab]), "01ab");
    }

    #[test]
    fn bad_hex_is_refused_by_cause() {
        assert_eq!(parse_hex("1 2"), Err(HexError::Odd("1".into())));
        assert_eq!(parse_hex("0g"), Err(HexError::Digit('g')));
        assert_eq!(parse_hex("+1"), Err(HexError::Digit('+')));
        assert_eq!(parse_hex("-12"), Err(HexError::Digit('-')));
        assert_eq!(parse_hex("é"), Err(HexError::Digit('é')));
        assert_eq!(parse_hex("0x"), Err(HexError::Empty));
        assert_eq!(parse_hex(" "), Err(HexError::Empty));
    }
}
