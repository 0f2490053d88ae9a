//! One message alone in a stream without noise, and its comparison with a formula.

use std::f64::consts::TAU;

use num_complex::Complex64;
use throng::node::Encoder;
use throng::traffic::{Arrivals, SentBurst, SentMessage, Traffic, TrafficConfig};
use throng::{Profile, Sample};

/// Narrow bursts anywhere within ±58 kHz.
pub fn narrow() -> TrafficConfig {
    TrafficConfig { bandwidth_hz: 7812.5, cfo_hz: 58e3, ..TrafficConfig::default() }
}

pub fn wide(sample: Sample) -> Complex64 {
    Complex64::new(sample.re.into(), sample.im.into())
}

pub fn energy(samples: &[Complex64]) -> f64 {
    samples.iter().map(Complex64::norm_sqr).sum()
}

pub fn db(ratio: f64) -> f64 {
    10.0 * ratio.log10()
}

/// The air format's formula for `burst`, at any instant in samples at twice the bandwidth.
pub fn formula(burst: &SentBurst) -> impl Fn(f64) -> Complex64 + use<> {
    let (encoder, mut subcarriers) = (Encoder::new(&Profile::default()).unwrap(), [Sample::ZERO; 257]);
    encoder.subcarriers(&burst.payload, None, &mut subcarriers).unwrap();
    move |instant| wide(encoder.layout().sample(&subcarriers, instant))
}

pub struct Lone {
    pub message: SentMessage,
    /// The stream, with the message's carrier taken out.
    pub samples: Vec<Complex64>,
    /// Each sample's instant, from the message's start, in samples at twice the bandwidth.
    pub instants: Vec<f64>,
    noise_power: f64,
}

impl Lone {
    pub fn new(config: TrafficConfig) -> Self {
        let slot_s = (2.0 * config.bandwidth_hz / 560.0).floor().recip();
        let arrivals = Arrivals::Slotted { per_slot: 1, timing_error_s: slot_s / 4.0 };
        let config = TrafficConfig { arrivals, duration_s: 1.5 * slot_s, noise: false, ..config };
        let traffic = Traffic::new(&Profile::default(), config.clone()).unwrap();
        let (stream, message) = (traffic.render().unwrap().remove(0), traffic.messages().next().unwrap());
        let times_s = (0..stream.len()).map(|index| index as f64 / traffic.rate_hz() - message.whole.start_s);
        let lowered =
            |(time_s, &sample): (f64, _)| wide(sample) * Complex64::cis(-TAU * message.whole.carrier_hz() * time_s);
        Self {
            samples: times_s.clone().zip(&stream).map(lowered).collect(),
            instants: times_s.map(|time_s| 2.0 * config.bandwidth_hz * time_s).collect(),
            noise_power: 10f64.powf(config.noise_dbfs / 10.0),
            message,
        }
    }

    /// All the stream's energy, for each payload bit, over the noise that it would have.
    pub fn ebn0_db(&self) -> f64 {
        db(energy(&self.samples) / (8 * self.message.whole.payload.len()) as f64 / self.noise_power)
    }

    /// Takes out the best multiple of `model`, and gives the energy that this removes.
    pub fn remove(&mut self, model: impl Fn(f64) -> Complex64) -> f64 {
        let model: Vec<_> = self.instants.iter().copied().map(model).collect();
        let gain = model.iter().zip(&self.samples).map(|(a, b)| a.conj() * b).sum::<Complex64>() / energy(&model);
        self.samples.iter_mut().zip(&model).for_each(|(sample, value)| *sample -= gain * value);
        gain.norm_sqr() * energy(&model)
    }

    /// What the best multiple of `model` leaves, over what it explains.
    pub fn misfit_db(&mut self, model: impl Fn(f64) -> Complex64) -> f64 {
        let explained = self.remove(model);
        db(energy(&self.samples) / explained)
    }
}
