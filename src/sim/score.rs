//! A score as a table.

use super::columns::align;
#[doc(hidden)]
pub use crate::traffic::score::{Message, Score, overlapped, score};

impl Score {
    /// The counts, one a line, with their share of the messages sent.
    pub fn to_table(&self) -> String {
        let Self { sent, decoded, missed, invented, repeated, wrong_user, .. } = *self;
        let share =
            |count| if sent > 0 { format!("{:.2}%", 100.0 * count as f64 / sent as f64) } else { String::new() };
        let names = ["sent", "decoded", "missed", "false", "repeated", "wrong user"];
        let rows = names.into_iter().zip([sent, decoded, missed, invented, repeated, wrong_user]);
        let rows = rows.map(|(name, count)| vec![name.into(), count.to_string(), share(count)]);
        let parts = self.parts.0.iter().map(|part| {
            let name = format!("missed, of {} in the {}", part.sent, part.group);
            vec![name, part.missed.to_string(), format!("{:.2}%", part.missed_percent())]
        });
        align(&rows.chain(parts).collect::<Vec<_>>())
    }
}
