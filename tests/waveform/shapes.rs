//! Compact and FSK bursts, from the Rust encoders and from the Python one, against the specification's vectors.

use std::collections::BTreeMap;

use serde::Deserialize;
use serde_json::Value;
use throng::node::fsk::FskEncoder;
use throng::text::{parse_hex, to_hex};
use throng::{Modulator, Profile, Sample, Shape};

use crate::python;

/// Single and double precision drift apart a little over the rounds of clipping.
const COMPACT_TOLERANCE: f32 = 1e-3;

#[derive(Deserialize)]
struct Vector {
    profile: String,
    user: Option<usize>,
    payload: String,
    fsk: String,
    compact: BTreeMap<usize, [f32; 2]>,
}

#[derive(Deserialize)]
struct Printed {
    samples: Vec<[f32; 2]>,
}

impl Vector {
    fn all() -> Vec<Self> {
        let vectors: Vec<Self> = serde_json::from_str(include_str!("../../docs/shape-vectors.json")).unwrap();
        assert!(Profile::all_named().all(|profile| vectors.iter().any(|vector| vector.profile == profile.name())));
        vectors
    }

    /// The bits from Rust, and the samples of `shape`.
    fn rust(&self, shape: Shape, oversampling: usize, first_instant: f64) -> (String, Vec<Sample>) {
        let (profile, user) = (Profile::named(&self.profile).unwrap(), self.user.unwrap_or(0));
        let modulator = Modulator::new(&profile).unwrap();
        let word = modulator.format().frame(&parse_hex(&self.payload).unwrap_or_default(), user).unwrap();
        let samples = modulator.shaped_burst(word, user, shape, oversampling, first_instant).unwrap();
        (to_hex(&FskEncoder::new(&profile).to_bits(word, user)), samples)
    }

    /// Python's steps, once its every sample is found to be within `tolerance` of `rust`.
    fn python(&self, shape: &str, rust: &[Sample], tolerance: f32) -> Value {
        let flags = format!("--profile {} --user {} --shape {shape}", self.profile, self.user.unwrap_or(0));
        let steps: Value = python::steps(&flags, &self.payload);
        let Printed { samples } = Printed::deserialize(&steps).unwrap();
        assert!(samples.len() <= rust.len(), "{flags}");
        for (index, sample) in rust.iter().enumerate() {
            let [re, im] = samples.get(index).copied().unwrap_or_default();
            assert!((sample - Sample::new(re, im)).norm() < tolerance, "{flags}: {index}");
        }
        steps
    }
}

#[test]
fn both_encoders_find_the_fsk_bits_of_the_vectors() {
    for vector in Vector::all() {
        let (bits, samples) = vector.rust(Shape::Fsk, 4, -0.5);
        assert_eq!(bits, vector.fsk, "{}", vector.profile);
        assert_eq!(vector.python("fsk", &samples, 1e-4)["bits"], vector.fsk, "{}", vector.profile);
    }
}

#[test]
fn both_encoders_make_the_compact_bursts_of_the_vectors() {
    for vector in Vector::all() {
        let (_, samples) = vector.rust(Shape::Compact, 1, 0.0);
        assert_eq!(vector.compact.len(), 6);
        for (&index, &[re, im]) in &vector.compact {
            assert!((samples[index] - Sample::new(re, im)).norm() < COMPACT_TOLERANCE, "{}: {index}", vector.profile);
        }
        vector.python("compact", &samples, COMPACT_TOLERANCE);
    }
}
