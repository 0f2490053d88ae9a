//! The Python encoder, which follows docs/air-format.md, against that page's vectors and against the modulator.

use std::collections::BTreeMap;
use std::process::{Command, Output};

use rand::{Rng, SeedableRng};
use rand_chacha::ChaCha8Rng;
use serde::Deserialize;
use serde::de::DeserializeOwned;
use throng::code::Code;
use throng::{Modulator, Profile, ProfileParams, Sample};

/// The steps of one burst. Its samples are all of them in order, or some by their index.
#[derive(Deserialize)]
struct Steps<Samples> {
    unmixed: String,
    word: String,
    atoms: Vec<usize>,
    samples: Samples,
}

#[derive(Deserialize)]
struct Vector {
    profile: String,
    user: Option<usize>,
    payload: String,
    length: usize,
    #[serde(flatten)]
    steps: Steps<BTreeMap<String, [f64; 2]>>,
}

fn run(arguments: &[&str]) -> Output {
    let script = concat!(env!("CARGO_MANIFEST_DIR"), "/scripts/air/encode.py");
    Command::new("python3").arg(script).args(arguments).output().expect("python3 is installed")
}

/// The line of JSON that Python prints for the words of `line`.
pub fn steps<T: DeserializeOwned>(line: &str, payload: &str) -> T {
    let output = run(&line.split_whitespace().chain([payload]).collect::<Vec<_>>());
    assert!(output.status.success(), "{line}: {}", String::from_utf8_lossy(&output.stderr));
    serde_json::from_slice(&output.stdout).unwrap()
}

fn encode(profile: &str, user: Option<usize>, payloads: &[String]) -> Vec<Steps<Vec<[f64; 2]>>> {
    let user = user.unwrap_or(0).to_string();
    let mut arguments = vec!["--profile", profile, "--user", &user];
    arguments.extend(payloads.iter().map(String::as_str));
    let output = run(&arguments);
    assert!(output.status.success(), "{arguments:?}: {}", String::from_utf8_lossy(&output.stderr));
    let lines = str::from_utf8(&output.stdout).unwrap().lines();
    let bursts: Vec<_> = lines.map(|line| serde_json::from_str(line).unwrap()).collect();
    assert_eq!(bursts.len(), payloads.len());
    bursts
}

/// Compares the two encoders on random payloads of one byte and of full length.
fn assert_encoders_agree(name: &str, profile: &Profile, random: &mut ChaCha8Rng) {
    let modulator = Modulator::new(profile).unwrap();
    let user = profile.users().map(|users| random.random_range(0..users));
    let payloads = [1, modulator.format().payload_bytes()].map(|len| (0..len).map(|_| random.random()).collect());
    let hex = payloads.each_ref().map(|payload: &Vec<u8>| throng::text::to_hex(payload));
    for (payload, python) in payloads.iter().zip(encode(name, user, &hex)) {
        let word = modulator.format().frame(payload, user.unwrap_or(0)).unwrap();
        assert_eq!(word.to_hex(profile.word_bits()), python.word, "{name}");
        assert_eq!(Code::new(profile).atoms(word, user.unwrap_or(0)), python.atoms, "{name}");

        let expected: Vec<_> = python.samples.iter().map(|&[re, im]| Sample::new(re as f32, im as f32)).collect();
        // The format lets a transmitter scale a burst, as the modulator does to keep under its bound.
        let scale = (modulator.peak_bound() / expected.iter().map(|sample| sample.norm()).fold(0.0, f32::max)).min(1.0);
        let burst = modulator.burst(payload, user).unwrap();
        assert_eq!(burst.len(), expected.len(), "{name}");
        for (index, (sample, expected)) in burst.iter().zip(expected).enumerate() {
            assert!((sample - expected * scale).norm() < 1e-5, "{name} {payload:02x?}: {index}");
        }
    }
}

#[test]
fn python_makes_the_vectors_of_the_specification() {
    let vectors: Vec<Vector> = serde_json::from_str(include_str!("../../docs/air-vectors.json")).unwrap();
    assert_eq!(vectors.len(), 14);
    for Vector { profile, user, payload, length, steps } in vectors {
        let python = encode(&profile, user, &[payload]).remove(0);
        assert_eq!((python.unmixed, python.word, python.atoms), (steps.unmixed, steps.word, steps.atoms), "{profile}");
        assert_eq!(python.samples.len(), length, "{profile}");
        for (index, [re, im]) in steps.samples {
            let [own_re, own_im] = python.samples[index.parse::<usize>().unwrap()];
            // The vectors are rounded to six places.
            assert!((own_re - re).abs().max((own_im - im).abs()) < 0.51e-6, "{profile}: {index}");
        }
    }
}

#[test]
fn python_and_the_modulator_agree_on_every_named_profile() {
    let mut random = ChaCha8Rng::seed_from_u64(1);
    for profile in Profile::all_named() {
        assert_encoders_agree(profile.name(), &profile, &mut random);
    }
}

/// These reach the fields that no named profile uses, the longest word and parity, and a prefix that the guard sets.
/// With m = 2, no code is long enough for a byte and its check.
#[test]
fn python_and_the_modulator_agree_on_custom_profiles() {
    let mut random = ChaCha8Rng::seed_from_u64(2);
    for numbers in [
        [11, 3, 7, 6, 1, 2],
        [97, 8, 32, 16, 1, 1],
        [191, 10, 2, 2, 16, 1],
        [167, 11, 3, 2, 2, 2],
        [317, 15, 3, 2, 1, 1],
        [367, 16, 2, 1, 1, 1],
    ] {
        let [block_len, symbol_bits, sections, data_sections, guard, users] = numbers;
        let params = ProfileParams { block_len, symbol_bits, sections, data_sections, guard, users: Some(users) };
        let name = numbers.map(|number| number.to_string()).join(",");
        assert_encoders_agree(&name, &Profile::custom(params).unwrap(), &mut random);
    }
}

#[test]
fn python_refuses_what_the_format_cannot_carry() {
    for (arguments, reason) in [
        (&["0001020304050607"][..], "8 bytes but this profile carries 7"),
        (&["--user", "1", "00"], "no user 1"),
        (&["--profile", "u66", "00"], "no profile"),
        (&["--profile", "256,13,7,5,1", "00"], "outside the limits"),
    ] {
        let output = run(arguments);
        assert_eq!((output.status.code(), output.stdout.len()), (Some(2), 0), "{arguments:?}");
        assert!(String::from_utf8_lossy(&output.stderr).contains(reason), "{arguments:?}");
    }
}
