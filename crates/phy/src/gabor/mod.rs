//! The Gabor dictionary and its transforms.

mod dictionary;
mod fast;
pub(crate) mod kernel;
mod reference;
mod synthesis;
mod transform;

pub use dictionary::{Dictionary, phasor, roots_of_unity};
pub use kernel::{Backend, Unavailable};
pub use transform::{Correlations, Transform};
