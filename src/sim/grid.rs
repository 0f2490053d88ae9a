//! Parameters that take several values, such as `3`, `1,4,8`, `2:6` or `0:0.5:3`, and their combinations.

use super::SimError;

/// More values than any sweep could run through.
const MAX_VALUES: f64 = 1000.0;
/// More combinations than any sweep could run through.
const MAX_CASES: usize = 10_000;

/// The values of one flag.
#[derive(Clone, Debug)]
pub struct List<T>(pub Vec<T>);

/// Parses numbers, which may end in k or M, and ranges `FROM:TO` or `FROM:STEP:TO`, between commas.
pub fn numbers(text: &str) -> Result<List<f64>, String> {
    let mut values = Vec::new();
    for item in text.split(',') {
        let (from, step, to) = match item.split(':').map(number).collect::<Result<Vec<_>, _>>()?[..] {
            [value] => {
                values.push(value);
                continue;
            }
            [from, to] => (from, 1.0, to),
            [from, step, to] => (from, step, to),
            _ => return Err("write a range as FROM:TO or FROM:STEP:TO".into()),
        };
        let steps = ((to - from) / step + 1e-9).floor();
        if !(0.0..MAX_VALUES).contains(&steps) {
            return Err(format!(
                "write a range as FROM:STEP:TO, with a step that gets there within {MAX_VALUES} values"
            ));
        }
        if steps == 0.0 && from != to {
            return Err(format!("a step of {step} passes {to} at once; write a range as FROM:STEP:TO"));
        }
        // Rounded, so that 0.1 + 0.2 prints as 0.3.
        values.extend((0..=steps as u32).map(|index| ((from + f64::from(index) * step) * 1e9).round() / 1e9 + 0.0));
    }
    Ok(List(values))
}

/// Like [`numbers`], for whole numbers.
pub fn counts(text: &str) -> Result<List<usize>, String> {
    let whole = |value: f64| {
        (value >= 0.0 && value.fract() == 0.0).then_some(value as usize).ok_or(format!("{value} is not a count"))
    };
    numbers(text)?.0.into_iter().map(whole).collect::<Result<_, _>>().map(List)
}

/// Like [`numbers`], where `off` stands for no value.
pub fn numbers_or_off(text: &str) -> Result<List<Option<f64>>, String> {
    let mut values = Vec::new();
    for item in text.split(',') {
        match item {
            "off" => values.push(None),
            _ => values.extend(numbers(item)?.0.into_iter().map(Some)),
        }
    }
    Ok(List(values))
}

/// Parses one frequency, or a range of them. It takes no list, since people write 868,3M.
pub fn frequencies(text: &str) -> Result<List<f64>, String> {
    if text.contains(':') && !text.contains(',') {
        return numbers(text);
    }
    crate::units::parse_hz(text).map(|hz| List(vec![hz])).map_err(|error| error.to_string())
}

fn number(text: &str) -> Result<f64, String> {
    crate::units::parse_hz(text).map_err(|_| format!("`{text}` is not a number; write it like 3, -1.5 or 5k"))
}

/// Every combination of the values of some parameters.
#[derive(Clone, Debug)]
pub struct Grid<T>(pub Vec<T>);

impl<T: Clone> Grid<T> {
    /// Every item with every value, the values changing fastest. With no values, the items stay as they are.
    pub fn vary<V: Clone>(self, values: &[V], set: impl Fn(&mut T, V)) -> Result<Self, SimError> {
        if values.is_empty() {
            return Ok(self);
        }
        check_cases(self.0.len().saturating_mul(values.len()))?;
        let varied = |item: &T, value: V| {
            let mut item = item.clone();
            set(&mut item, value);
            item
        };
        Ok(Self(self.0.iter().flat_map(|item| values.iter().map(|value| varied(item, value.clone()))).collect()))
    }

    /// [`Grid::vary`] for a list that may not have been given.
    pub fn vary_if<V: Copy>(self, list: &Option<List<V>>, set: impl Fn(&mut T, V)) -> Result<Self, SimError> {
        self.vary(list.as_ref().map_or(&[], |list| &list.0), set)
    }
}

/// Refuses too many combinations.
pub(super) fn check_cases(count: usize) -> Result<(), SimError> {
    match count {
        ..=MAX_CASES => Ok(()),
        _ => Err(SimError::Setup(format!("the lists make more than {MAX_CASES} combinations; shorten them"))),
    }
}
