//! A file's name as words.

/// A run of letters and digits.
pub(super) struct Word<'a> {
    /// What parts it from the word before.
    pub(super) separator: &'a str,
    pub(super) text: &'a str,
}

/// A point or comma between two digits stays inside its word, as does an exponent's plus, so that no part of a number
/// is taken for the whole.
pub(super) fn split(name: &str) -> Vec<Word<'_>> {
    let is_digit = |at: usize| name.as_bytes().get(at).is_some_and(u8::is_ascii_digit);
    let mut words = Vec::new();
    let (mut start, mut separator) = (0, "");
    for (at, next) in name.match_indices(|c: char| !c.is_alphanumeric()) {
        let is_within_number = match next {
            "." | "," => at > 0 && is_digit(at - 1) && is_digit(at + 1),
            "+" => at > 1 && is_digit(at - 2) && name[..at].ends_with('e') && is_digit(at + 1),
            _ => false,
        };
        if !is_within_number {
            words.push(Word { separator, text: &name[start..at] });
            (start, separator) = (at + next.len(), next);
        }
    }
    words.push(Word { separator, text: &name[start..] });
    words
}
