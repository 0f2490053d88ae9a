//! Text in place of samples, or among them.

use std::collections::BTreeSet;
use std::io::BufRead;

use super::Problem;

/// The bytes that decide whether a whole file is text.
pub(super) const HEAD_LEN: usize = 4096;
/// Fewer bytes than this are too few to tell.
const LEAST_TEXT_LEN: usize = 12;
/// Shortest line among samples that is believed. Shorter ones come up by chance in a loud 8-bit recording.
const LEAST_LINE_LEN: usize = 20;
/// As much of a line as is looked at.
const MAX_LINE_LEN: usize = 120;
/// So many line feeds, each after a carriage return, are no chance.
const LEAST_LINE_FEEDS: u64 = 6;
/// So many bytes in sequences that are all valid UTF-8 are no chance either.
const LEAST_ENCODED_BYTES: usize = 32;

/// Whether `head` is the start of a text file.
pub(super) fn is_text(head: &[u8]) -> bool {
    head.len() >= LEAST_TEXT_LEN && (is_narrow_text(head) || is_wide_text(head) || is_converted(head))
}

/// Samples with an offset can be all printable too, but they lack the lines or the mix of characters.
fn is_narrow_text(head: &[u8]) -> bool {
    let is_control = |byte: &u8| byte.is_ascii_control() && !b"\t\n\r\x0c\x1a\x1b".contains(byte);
    let count = |test: fn(&u8) -> bool| head.iter().filter(|byte| test(byte)).count();
    let has_structure = head.contains(&b'\n')
        || (count(u8::is_ascii_digit) > 0 && count(|byte| byte.is_ascii_alphabetic() || b" ,;".contains(byte)) > 0);
    !head.iter().any(is_control)
        && (is_utf8(head) || 20 * count(|byte| !byte.is_ascii()) < head.len())
        && has_structure
        && BTreeSet::from_iter(head).len() > 2
}

/// UTF-16 with its byte-order mark, which is also what PowerShell's `>` makes of samples. The mark alone is an
/// ordinary sample, but then about half of those after it would be negative.
fn is_wide_text(head: &[u8]) -> bool {
    let high = match head {
        [0xff, 0xfe, ..] => 1,
        [0xfe, 0xff, ..] => 0,
        _ => return false,
    };
    let units = head[2..].as_chunks::<2>().0;
    let latin = units.iter().filter(|unit| unit[high] == 0).count();
    units.iter().all(|unit| unit[high] < 0x80) && 3 * latin > units.len()
}

/// Binary bytes that were taken for characters and written again as UTF-8.
fn is_converted(head: &[u8]) -> bool {
    let encoded = head.iter().filter(|byte| !byte.is_ascii());
    is_utf8(head) && encoded.clone().count() >= LEAST_ENCODED_BYTES && BTreeSet::from_iter(encoded).len() > 2
}

/// The head may end within a character.
fn is_utf8(head: &[u8]) -> bool {
    str::from_utf8(head).map_or_else(|error| error.error_len().is_none(), |_| true)
}

/// What is wrong with input that [`is_text`].
pub(super) fn text_problem(head: &[u8]) -> Problem {
    let start = String::from_utf8_lossy(head).trim_start().to_ascii_lowercase();
    let mend = if start.starts_with('<') {
        "it looks like a web page, so download the raw file"
    } else if is_converted(head) || is_wide_text(head) {
        "if it was redirected or copied as text, do that again in binary mode, and otherwise convert it to cf32"
    } else if start.starts_with("version https://git-lfs") {
        "it is a Git LFS pointer, so fetch the file with `git lfs pull`"
    } else {
        "name the recording itself, or convert a list of numbers to binary cf32"
    };
    Problem::Unsupported(format!("it holds text, not samples; {mend}"))
}

/// Looks for text in the bytes of a stream as they pass.
#[derive(Default)]
pub(super) struct Inspector {
    /// The first bytes, until they have been judged.
    head: Vec<u8>,
    /// The last bytes before the present ones.
    tail: Vec<u8>,
    position: u64,
    line_feeds: u64,
    /// Those that follow a carriage return.
    paired_line_feeds: u64,
    /// The first line of text, and where it ends.
    line: Option<(String, u64)>,
    said_text: bool,
    said_line: bool,
    said_line_ends: bool,
}

impl Inspector {
    /// Takes the next bytes, which are none at the end of the stream, and gives the warnings that are now due.
    pub(super) fn look(&mut self, bytes: &[u8]) -> Vec<String> {
        if self.said_text {
            return Vec::new();
        }
        let was_judged = self.position >= HEAD_LEN as u64;
        self.scan(bytes);
        if !was_judged {
            self.head.extend(bytes.iter().take(HEAD_LEN - self.head.len()));
            if self.head.len() < HEAD_LEN && !bytes.is_empty() {
                return Vec::new();
            }
            if is_text(&self.head) {
                self.said_text = true;
                return vec![text_problem(&self.head).to_string()];
            }
        }
        let mut warnings = Vec::new();
        if let Some((line, end)) = self.line.as_ref().filter(|_| !self.said_line) {
            self.said_line = true;
            warnings.push(format!(
                "there is text among the samples before byte {end} (`{line:.60}`), which may put the rest out of step; \
                 send the recorder's messages elsewhere"
            ));
        }
        let are_all_paired = self.line_feeds >= LEAST_LINE_FEEDS && self.paired_line_feeds == self.line_feeds;
        // A banner's line ends say nothing of the samples after it.
        let is_beyond_text = self.line.is_none() || self.line_feeds > HEAD_LEN as u64 / 16;
        if are_all_paired && is_beyond_text && !std::mem::replace(&mut self.said_line_ends, true) {
            warnings.push(
                "it was written in text mode, which put a byte 0x0d before each 0x0a and the samples out of step; \
                 write or copy it again in binary mode"
                    .into(),
            );
        }
        warnings
    }

    fn scan(&mut self, bytes: &[u8]) {
        let mut rest = bytes;
        while rest.skip_until(b'\n').is_ok_and(|len| len > 0) {
            let end = bytes.len() - rest.len();
            let Some(before) = bytes[..end].strip_suffix(b"\n") else { break };
            let mut backwards = self.tail.iter().chain(before).rev().copied().peekable();
            self.line_feeds += 1;
            self.paired_line_feeds += u64::from(backwards.next_if_eq(&b'\r').is_some());
            if self.line.is_none() {
                self.line = line_of_text(backwards).map(|line| (line, self.position + end as u64));
            }
        }
        self.tail.extend_from_slice(&bytes[bytes.len().saturating_sub(MAX_LINE_LEN)..]);
        self.tail.drain(..self.tail.len().saturating_sub(MAX_LINE_LEN));
        self.position += bytes.len() as u64;
    }
}

/// The line whose bytes `backwards` gives from its end, if it is words or ends a list of short lines.
fn line_of_text(backwards: impl Iterator<Item = u8> + Clone) -> Option<String> {
    let text = backwards.take(MAX_LINE_LEN).take_while(|byte| byte.is_ascii_graphic() || byte.is_ascii_whitespace());
    if text.clone().count() < LEAST_LINE_LEN {
        return None;
    }
    let mut text: Vec<u8> = text.collect();
    text.reverse();
    let lines: Vec<&[u8]> = text.split(|&byte| byte == b'\n').collect();
    let is_numeric = |byte: &u8| byte.is_ascii_digit() || byte.is_ascii_whitespace() || b"+-.,;ej()".contains(byte);
    let is_list = text.len() == MAX_LINE_LEN
        && lines.len() > 2
        && text.iter().all(is_numeric)
        && text.iter().any(u8::is_ascii_digit);
    let last = lines.last()?;
    (is_list || is_prose(last)).then(|| String::from_utf8_lossy(last).trim().to_owned())
}

/// Whether printable bytes are words, as in a recorder's log. Samples seldom leap from letters to a space and back.
fn is_prose(line: &[u8]) -> bool {
    let is_word = |word: &&[u8]| match word {
        [_, rest @ ..] if rest.len() >= 2 && rest.iter().all(u8::is_ascii_lowercase) => true,
        _ => word.len() >= 4 && word.iter().all(u8::is_ascii_uppercase),
    };
    let words = line.split(|byte| !byte.is_ascii_alphabetic()).filter(is_word).count();
    let count = |set: &[u8]| line.iter().filter(|byte| set.contains(byte)).count();
    let plain = line.iter().filter(|byte| byte.is_ascii_alphanumeric()).count() + count(b" \".,:=-/[]");
    line.len() >= LEAST_LINE_LEN && words >= 2 && count(b" \"") >= 2 && 20 * plain >= 17 * line.len()
}
