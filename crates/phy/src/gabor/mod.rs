//! The Gabor dictionary and its transforms.

mod correlations;
mod dictionary;
mod fast;
pub(crate) mod kernel;
mod reference;
mod synthesis;
mod transform;

pub use correlations::Correlations;
pub use dictionary::{Dictionary, roots_of_unity};
pub use kernel::{Backend, Unavailable};
pub use throng_node::gabor::phasor;
pub use transform::Transform;
