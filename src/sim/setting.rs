//! A scenario's parameters, as tables and legends show them.

use clap::ValueEnum;

/// One parameter of a scenario, for tables and legends.
#[derive(Clone, Debug, PartialEq)]
pub(super) struct Setting {
    /// Its CSV column.
    pub key: &'static str,
    /// Its CSV cell.
    pub value: String,
    /// How it reads in a caption; empty where it goes without saying.
    pub phrase: String,
}

impl Setting {
    /// `phrase` has `{}` where the value goes.
    pub fn new(key: &'static str, value: impl ToString, phrase: &str) -> Self {
        let value = value.to_string();
        Self { key, phrase: phrase.replace("{}", &value), value }
    }

    /// Leaves the setting out of captions unless `notable`.
    pub fn said_if(self, notable: bool) -> Self {
        if notable { self } else { Self { phrase: String::new(), ..self } }
    }

    pub fn antennas(count: usize) -> Self {
        Self::new("antennas", count, if count == 1 { "1 antenna" } else { "{} antennas" })
    }

    /// A setting whose value is spelt as on the command line.
    pub fn choice(key: &'static str, value: impl ValueEnum, phrase: &str) -> Self {
        Self::new(key, value.to_possible_value().unwrap_or_default().get_name(), phrase)
    }
}

/// Captions for some lists of settings: the phrases that all share, and what tells each one apart.
pub(super) fn captions(lists: &[Vec<Setting>]) -> (String, Vec<String>) {
    let in_all = |phrase: &str| lists.iter().all(|list| list.iter().any(|setting| setting.phrase == phrase));
    let join = |list: &Vec<Setting>, shared: bool| {
        let phrases = list.iter().map(|setting| setting.phrase.as_str());
        phrases.filter(|phrase| !phrase.is_empty() && in_all(phrase) == shared).collect::<Vec<_>>().join(", ")
    };
    let shared = lists.first().map_or(String::new(), |list| join(list, true));
    (shared, lists.iter().map(|list| join(list, false)).collect())
}
