//! One burst's way through a real transmitter, a fading delay line and the receiver's anti-alias filter.
//!
//! It takes any waveform, and knows nothing of how a receiver models it. Delays are exact, as slopes of phase across
//! the spectrum of the padded burst.
//!
//! A tap fades as the sum of M Gaussian lines at the Doppler shifts f·cos(π(m + ½)/M). That is a Gaussian process, and
//! its autocorrelation is the M-point Gauss-Chebyshev rule for the classical J₀(2πfτ). All taps share the shifts, so an
//! antenna costs M transforms however many taps there are.

use std::f64::consts::PI;

use rustfft::FftPlanner;

use super::anti_alias::{RINGING, anti_alias};
use super::config::TrafficConfig;
use super::faults::{Emission, turned};
use super::impairments::Level;
use super::radiated::Radiated;
use super::random::{self, Random};
use super::sent::SentBurst;
use crate::Sample;
use crate::air::BurstFormat;

/// The transmitter runs at this many times the air format's rate at least: eight samples for each hertz of bandwidth.
pub(super) const OVERSAMPLING: usize = 4;
/// The most by which a tap's autocorrelation may miss J₀ within a burst.
const DOPPLER_TOLERANCE: f64 = 1e-8;

/// How finely a [`RadioChannel`] gives its output, and how much it leaves room for.
#[derive(Clone, Copy)]
pub(super) struct Sampling {
    /// The output's rate over the air format's.
    pub multiple: usize,
    /// Samples at the air format's rate that a waveform may take on each side of its burst.
    pub overhang: usize,
}

/// The channel of some traffic. Each burst draws its faults and its fading from one seeded stream, in turn.
pub struct RadioChannel {
    config: TrafficConfig,
    format: BurstFormat,
    /// The output's rate over the air format's.
    multiple: usize,
    /// The length of an output, and of its part before the burst, in samples at the air format's rate.
    len: usize,
    margin: usize,
    planner: FftPlanner<f32>,
    /// Each tap's frequency response, with the anti-alias filter's.
    responses: Vec<Vec<Sample>>,
    /// Each tap's share of the mean power.
    powers: Vec<f64>,
    /// Each Doppler line's phasor along the output, which is 1 at the burst's middle.
    lines: Vec<Vec<Sample>>,
    random: Random,
}

impl RadioChannel {
    /// `delays` are in samples at the air format's rate, and rise.
    pub(super) fn new(config: &TrafficConfig, format: BurstFormat, delays: &[f64], sampling: Sampling) -> Self {
        let (burst_len, multiple, margin) = (format.burst_len(), sampling.multiple, RINGING + sampling.overhang);
        let slowest = burst_len as f64 / (1.0 - config.clock_ppm * 1e-6);
        let len = quick_len((slowest + delays.last().unwrap_or(&0.0)).ceil() as usize + 2 * margin + 1);
        let (output_len, step) = (multiple * len, (multiple as f64).recip());
        let response =
            |delay: &f64| frequencies(output_len).map(|at| turned(-at * delay / step) * anti_alias(at)).collect();
        let (doppler, middle) = (config.impairments.doppler_hz / config.air_rate_hz(), (margin + burst_len / 2) as f64);
        let line = |shift: f64| (0..output_len).map(|index| turned(shift * (index as f64 * step - middle))).collect();
        Self {
            config: config.clone(),
            format,
            multiple,
            len,
            margin,
            planner: FftPlanner::new(),
            responses: delays.iter().map(response).collect(),
            powers: config.taps().iter().map(|tap| tap.power).collect(),
            lines: doppler_shifts(doppler, len).map(line).collect(),
            random: random::stream(config.seed, random::CHANNEL_STREAM),
        }
    }

    /// Samples at the air format's rate that an output has before the one in which the burst starts.
    pub fn margin(&self) -> usize {
        self.margin
    }

    /// Samples in an output.
    pub fn output_len(&self) -> usize {
        self.multiple * self.len
    }

    /// How long an output lasts, in samples at the air format's rate.
    pub(super) fn air_len(&self) -> usize {
        self.len
    }

    /// What each antenna receives, without noise, when `burst` is sent as `waveform`: a burst's length of samples at
    /// unit power. The amplifier changes the waveform's shape, but not its energy.
    pub fn apply(&mut self, waveform: &[Sample], burst: &SentBurst) -> Vec<Vec<Sample>> {
        let mut waveform = waveform.to_vec();
        waveform.resize(self.format.burst_len(), Sample::ZERO);
        self.carry(&Radiated::plain(waveform), burst, burst.cfo_hz)
    }

    /// As [`apply`](Self::apply), with the burst's carrier `cfo_hz` from the centre of the output.
    pub(super) fn carry(&mut self, waveform: &Radiated, burst: &SentBurst, cfo_hz: f64) -> Vec<Vec<Sample>> {
        let spectrum = self.transmit(waveform, burst, cfo_hz);
        let (wanted, power) = (burst.energy, burst.energy / self.format.burst_energy());
        let mut antennas: Vec<_> = burst.gains.iter().map(|gains| self.propagate(&spectrum, gains, power)).collect();
        if self.config.impairments.level == Level::Received {
            let received = antennas.iter().map(|antenna| energy(antenna)).sum::<f64>() / antennas.len() as f64;
            antennas.iter_mut().for_each(|antenna| scale(antenna, wanted * self.multiple as f64, received));
        }
        antennas
    }

    /// The spectrum of what the transmitter radiates, within the output's rate.
    fn transmit(&mut self, waveform: &Radiated, burst: &SentBurst, cfo_hz: f64) -> Vec<Sample> {
        let (rate_hz, impairments) = (self.config.air_rate_hz(), self.config.impairments);
        let (oversampling, multiple) = (OVERSAMPLING.max(self.multiple), waveform.multiple as f64);
        let start = self.margin as f64 + (burst.start_s * rate_hz).fract() - waveform.lead;
        let (span, clean) = (waveform.samples.len() as f64 / multiple, energy(&waveform.samples) / multiple);
        let (mut spectrum, len) = (waveform.samples.clone(), waveform.multiple * self.len);
        spectrum.resize(len, Sample::ZERO);
        self.planner.plan_fft_forward(len).process(&mut spectrum);
        let delay = frequencies(len).map(|at| turned(-at * start * multiple) / len as f32);
        spectrum.iter_mut().zip(delay).for_each(|(value, delay)| *value *= delay);
        let mut samples = resized(&spectrum, oversampling * self.len);
        self.planner.plan_fft_inverse(samples.len()).process(&mut samples);

        let (first_s, last_s) = (start / rate_hz, (start + span - 1.0) / rate_hz);
        let rms = (clean / span).sqrt() as f32;
        let mut emission = Emission { samples, rate_hz: oversampling as f64 * rate_hz, first_s, last_s, rms };
        if burst.clock_ppm != 0.0 {
            emission.speed_up(burst.clock_ppm * 1e-6);
        }
        emission.modulate(&impairments, &mut self.random);
        emission.amplify(&impairments);
        let drawn_hz_per_s = random::within(&mut self.random, impairments.drift_hz_per_s);
        emission.upconvert(cfo_hz, burst.drift_hz_per_s.unwrap_or(drawn_hz_per_s), &impairments, &mut self.random);

        let radiated = energy(&emission.samples) / oversampling as f64;
        self.planner.plan_fft_forward(emission.samples.len()).process(&mut emission.samples);
        let mut spectrum = resized(&emission.samples, self.output_len());
        scale(&mut spectrum, clean, radiated * (emission.samples.len() as f64).powi(2));
        spectrum
    }

    /// What one antenna receives, through taps that have `gains` at the burst's middle and a mean `power` in all.
    fn propagate(&mut self, spectrum: &[Sample], gains: &[Sample], power: f64) -> Vec<Sample> {
        let (count, random) = (self.lines.len(), &mut self.random);
        let split = |(&gain, share): (&Sample, &f64)| split(gain, power * share, count, random);
        let parts: Vec<Vec<Sample>> = gains.iter().zip(&self.powers).map(split).collect();
        let (mut received, mut copy) = (vec![Sample::ZERO; spectrum.len()], vec![Sample::ZERO; spectrum.len()]);
        let inverse = self.planner.plan_fft_inverse(spectrum.len());
        for (index, line) in self.lines.iter().enumerate() {
            copy.fill(Sample::ZERO);
            for (response, parts) in self.responses.iter().zip(&parts) {
                let gain = parts[index];
                copy.iter_mut().zip(response).for_each(|(sum, value)| *sum += value * gain);
            }
            copy.iter_mut().zip(spectrum).for_each(|(value, sent)| *value *= sent);
            inverse.process(&mut copy);
            received.iter_mut().zip(&copy).zip(line).for_each(|((sum, value), turn)| *sum += value * turn);
        }
        received
    }
}

/// Draws `count` independent Gaussian values that have a mean `power` in all, given that they add up to `sum`.
pub(super) fn split(sum: Sample, power: f64, count: usize, random: &mut Random) -> Vec<Sample> {
    let amplitude = (power / count as f64).sqrt() as f32;
    let free: Vec<Sample> = (0..count).map(|_| random::gaussian(random) * amplitude).collect();
    let mean = free.iter().sum::<Sample>() / count as f32;
    free.iter().map(|value| value - mean + sum / count as f32).collect()
}

/// As few shifts as give the classical spectrum over `len` samples, for a greatest shift in cycles a sample.
fn doppler_shifts(doppler: f64, len: usize) -> impl Iterator<Item = f64> {
    // A rule of M points misses J₀(x) by about 2·J₂ₘ(x), which is below 2·(x/2)²ᴹ/(2M)!.
    let half = PI * doppler * len as f64;
    let (mut count, mut error) = (1, half * half);
    while error > DOPPLER_TOLERANCE {
        count += 1;
        error *= half * half / f64::from(2 * count * (2 * count - 1));
    }
    (0..count).map(move |line| doppler * (PI * (f64::from(line) + 0.5) / f64::from(count)).cos())
}

/// The frequency of each bin of a transform, in cycles a sample.
pub(super) fn frequencies(len: usize) -> impl Iterator<Item = f64> {
    (0..len).map(move |bin| bin as f64 / len as f64 - if bin < len / 2 { 0.0 } else { 1.0 })
}

/// A spectrum with the highest frequencies taken out, or with zeros in their place.
fn resized(spectrum: &[Sample], len: usize) -> Vec<Sample> {
    let (half, mut out) = (len.min(spectrum.len()) / 2, vec![Sample::ZERO; len]);
    out[..half].copy_from_slice(&spectrum[..half]);
    out[len - half..].copy_from_slice(&spectrum[spectrum.len() - half..]);
    out
}

/// A length from `least` up that is even and quick to transform.
fn quick_len(least: usize) -> usize {
    [8, 9, 10, 12]
        .map(|factor| factor * least.div_ceil(factor).next_power_of_two())
        .into_iter()
        .fold(usize::MAX, usize::min)
}

pub(super) fn energy(samples: &[Sample]) -> f64 {
    samples.iter().map(|sample| f64::from(sample.norm_sqr())).sum()
}

/// Multiplies the energy of `samples` by `wanted` over `actual`. Silence stays as it is.
pub(super) fn scale(samples: &mut [Sample], wanted: f64, actual: f64) {
    let factor = if actual > 0.0 { (wanted / actual).sqrt() as f32 } else { 1.0 };
    samples.iter_mut().for_each(|sample| *sample *= factor);
}
