//! The values of SigMF's fields, and what a broken one costs.

use std::collections::BTreeMap;

use serde_json::Value;

use crate::iq::file::{Problem, check_rate};
use crate::units::parse_hz;

/// SigMF's own limit on a frequency.
const MAX_FREQUENCY_HZ: f64 = 1e12;

/// Gives a field's value, or why it has none.
pub(super) trait Parse<T>: FnOnce(&Value) -> Result<T, String> {}

impl<T, F: FnOnce(&Value) -> Result<T, String>> Parse<T> for F {}

/// Reads the fields of one object after another, and keeps one warning for each key.
#[derive(Default)]
pub(super) struct Fields {
    /// The capture that is being read, or `None` for the global object.
    pub(super) capture: Option<usize>,
    pub(super) warnings: BTreeMap<&'static str, String>,
}

impl Fields {
    /// A field that the samples can be read without.
    pub(super) fn optional<T>(&mut self, key: &'static str, value: &Value, parse: impl Parse<T>) -> Option<T> {
        self.needed(key, value, true, parse).ok().flatten()
    }

    /// A field that may be broken only if a flag `stands_in` for it.
    pub(super) fn needed<T>(
        &mut self,
        key: &'static str,
        value: &Value,
        stands_in: bool,
        parse: impl Parse<T>,
    ) -> Result<Option<T>, Problem> {
        if value.is_null() {
            return Ok(None);
        }
        match parse(value) {
            Ok(parsed) => {
                if value.is_string() && number(value).is_ok() && key != "core:dataset" {
                    self.warn(key, format_args!("{} is in quotes, and is read as a number", shown(value)));
                }
                Ok(Some(parsed))
            }
            Err(cause) => self.broken(key, stands_in, &cause).map(|()| None),
        }
    }

    /// An error, or a warning if a flag `stands_in`.
    pub(super) fn broken(&mut self, key: &'static str, stands_in: bool, cause: &str) -> Result<(), Problem> {
        if !stands_in {
            return Err(Problem::field(self.name(key), format_args!("{cause:.400}")));
        }
        // What follows the cause is its mend, which is not needed now.
        self.warn(key, format_args!("{:.400}, so it is ignored", cause.split("; ").next().unwrap_or(cause)));
        Ok(())
    }

    pub(super) fn warn(&mut self, key: &'static str, text: impl std::fmt::Display) {
        if !self.warnings.contains_key(key) {
            self.warnings.insert(key, format!("{}: {text}", self.name(key)));
        }
    }

    fn name(&self, key: &str) -> String {
        self.capture.map_or_else(|| format!("global.{key}"), |index| format!("captures[{index}].{key}"))
    }
}

/// A value as a message quotes it.
pub(super) fn shown(value: &Value) -> String {
    format!("{:.40}", value.to_string())
}

fn number(value: &Value) -> Result<f64, String> {
    let quoted = || parse_hz(value.as_str()?).ok();
    value.as_f64().or_else(quoted).ok_or_else(|| format!("{} is not a number; correct that field", shown(value)))
}

/// A whole number, which some tools write as `1e6` or `2.0`.
pub(super) fn count(value: &Value) -> Result<u64, String> {
    let whole = || number(value).ok().filter(|x| x.fract() == 0.0 && *x >= 0.0).map(|x| x as u64);
    let count = value.as_u64().or_else(whole).filter(|&count| i64::try_from(count).is_ok());
    count.ok_or_else(|| format!("{} is not a whole number from 0 to 2^63 - 1; correct that field", shown(value)))
}

pub(super) fn frequency(value: &Value) -> Result<f64, String> {
    let hz = number(value)?;
    if hz.abs() <= MAX_FREQUENCY_HZ { Ok(hz) } else { Err(format!("{hz:e} Hz is no radio frequency")) }
}

pub(super) fn rate(value: &Value) -> Result<f64, String> {
    check_rate(number(value).map_err(|cause| cause + ", or give --rate")?).map_err(|problem| problem.to_string())
}

pub(super) fn flag(value: &Value) -> Result<bool, String> {
    value.as_bool().ok_or_else(|| format!("{} is neither true nor false", shown(value)))
}

pub(super) fn string(value: &Value) -> Result<String, String> {
    value.as_str().map(str::to_owned).ok_or_else(|| format!("{} is not a string; correct that field", shown(value)))
}
