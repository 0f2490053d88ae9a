//! The shapes in which senders send.

use std::fmt;
use std::str::FromStr;

use clap::ValueEnum;
use rand::Rng;
use serde::{Deserialize, Serialize};

use crate::air::Shape;

/// One shape, or a mixture such as `linear+fsk` from which each message draws one. A name may come more than once.
#[derive(Clone, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(into = "String", try_from = "String")]
pub struct Shapes(Vec<Shape>);

/// Text that names no shape.
#[derive(Clone, Debug, PartialEq, Eq, thiserror::Error)]
#[error("`{0}` is not a shape; choose linear, compact or fsk, or a mixture such as linear+fsk")]
pub struct UnknownShape(String);

impl Shapes {
    /// Each shape that is in the mixture, once.
    pub fn distinct(&self) -> Vec<Shape> {
        Shape::value_variants().iter().copied().filter(|&shape| self.contains(shape)).collect()
    }

    /// Whether some messages have this shape.
    pub fn contains(&self, shape: Shape) -> bool {
        self.0.contains(&shape)
    }

    /// Whether every message is linear.
    pub fn is_linear(&self) -> bool {
        self.0.iter().all(|&shape| shape == Shape::Linear)
    }

    pub(super) fn draw(&self, random: &mut impl Rng) -> Shape {
        self.0[random.random_range(0..self.0.len())]
    }
}

/// A shape's name on the command line.
pub(crate) fn shape_name(shape: Shape) -> String {
    shape.to_possible_value().unwrap_or_default().get_name().to_owned()
}

impl Default for Shapes {
    fn default() -> Self {
        Shape::Linear.into()
    }
}

impl From<Shape> for Shapes {
    fn from(shape: Shape) -> Self {
        Self(vec![shape])
    }
}

impl FromStr for Shapes {
    type Err = UnknownShape;

    fn from_str(text: &str) -> Result<Self, UnknownShape> {
        let shape = |name: &str| Shape::from_str(name.trim(), true).map_err(|_| UnknownShape(name.to_owned()));
        text.split('+').map(shape).collect::<Result<_, _>>().map(Self)
    }
}

impl fmt::Display for Shapes {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        out.write_str(&self.0.iter().copied().map(shape_name).collect::<Vec<_>>().join("+"))
    }
}

impl From<Shapes> for String {
    fn from(shapes: Shapes) -> Self {
        shapes.to_string()
    }
}

impl TryFrom<String> for Shapes {
    type Error = UnknownShape;

    fn try_from(text: String) -> Result<Self, UnknownShape> {
        text.parse()
    }
}
