//! Tells the shape of a validated burst, which was found and cancelled as a linear one.
//!
//! Another shape is worked out only if the burst looks as compressed as that shape is. It is then fitted in the present
//! one's place, and the one that leaves less stays. An amplifier compresses too, so once a burst has its full model, rival
//! shapes are compared with full models.

use throng_node::fsk::FskEncoder;

use super::{Compactor, Compression, Waveform};
use crate::Sample;
use crate::air::fit::Fitter;
use crate::air::model::Model;
use crate::air::refine::Refiner;
use crate::air::residual::Residual;
use crate::air::tuning::TUNING;
use crate::air::{BurstFormat, Shape};
use crate::code::Word;
use crate::profile::Profile;

/// A word, and what is still open about its shape.
#[derive(Clone, Debug, Default)]
pub(in crate::air) struct Doubt {
    pub word: Word,
    pub user: usize,
    /// Those of its linear burst.
    pub subcarriers: Vec<Sample>,
    is_not_fsk: bool,
    /// The SINR of its full model from which rivals are worth comparing again.
    next_sinr: f32,
}

impl Doubt {
    /// With nothing known yet.
    pub fn new(word: Word, user: usize, subcarriers: Vec<Sample>) -> Self {
        Self { word, user, subcarriers, is_not_fsk: false, next_sinr: TUNING.shape_sinr.0 }
    }
}

pub(in crate::air) struct Classifier {
    format: BurstFormat,
    compactor: Compactor,
    fsk: FskEncoder,
    compression: Compression,
    weights: Vec<f32>,
}

/// What a comparison works on and with.
pub(in crate::air) type Tools<'a, 'b> = &'a mut (&'b mut Residual, &'b mut Fitter, &'b mut Refiner);

impl Classifier {
    pub fn new(profile: &Profile, format: BurstFormat) -> Self {
        let (compression, weights) = Default::default();
        Self { format, compactor: Compactor::new(format), fsk: FskEncoder::new(profile), compression, weights }
    }

    /// Gives another shape to a plain `model`, which the fitter has just cancelled, if that fits better. Returns whether it
    /// did.
    pub fn tell(&mut self, tools: Tools, model: &mut Model, doubt: &mut Doubt) -> bool {
        if model.waveform.shape() != Shape::Linear {
            return false;
        }
        let (residual, fitter, _) = &*tools;
        let (first, template) = fitter.strongest_template(&model.channel);
        self.weigh(residual, first, template.len());
        let gains = model.channel.strongest_gains(residual.antennas.len());
        let antennas = gains.zip(residual.antennas.iter().map(|samples| &samples[first..]));
        let (compression, deviation) = self.compression.measure(template, &self.weights, antennas);
        let suggests =
            |least: f32, deviations: f32| compression > (least - 2.0 * deviation).max(deviations * deviation);
        suggests(TUNING.fsk_compression, TUNING.fsk_deviations) && self.try_fsk(tools, model, doubt)
            || suggests(TUNING.compact_compression, TUNING.compact_deviations)
                && self.try_other(tools, model, doubt) > 0.0
    }

    /// The same for a full model, whose amplifier may have passed for another shape, or the reverse.
    pub fn reconsider(&mut self, tools: Tools, model: &mut Model, doubt: &mut Doubt) -> bool {
        let Some(arrival) = &model.arrival else { return false };
        if !(doubt.next_sinr..TUNING.shape_sinr.1).contains(&arrival.sinr) {
            return false;
        }
        doubt.next_sinr = TUNING.shape_again * arrival.sinr;
        // The amplifier's compression comes on top of the shape's own.
        let own = if model.waveform.shape() == Shape::Compact { TUNING.compact_compression } else { 0.0 };
        let compression = own + arrival.compression(&mut self.compression).max(0.0);
        if compression < TUNING.compact_compression {
            return false;
        }
        if compression > TUNING.fsk_compression && self.try_fsk(tools, model, doubt) {
            return true;
        }
        let llr = self.try_other(tools, model, doubt);
        if llr.abs() > TUNING.certain_shape_llr {
            doubt.next_sinr = f32::INFINITY;
        }
        llr > 0.0
    }

    fn try_fsk(&mut self, tools: Tools, model: &mut Model, doubt: &mut Doubt) -> bool {
        if doubt.is_not_fsk {
            return false;
        }
        let keying = tools.1.keyer.key(&self.fsk.to_bits(doubt.word, doubt.user));
        let llr = self.compare(tools, model, Waveform::Fsk(keying));
        doubt.is_not_fsk = llr < -TUNING.certain_shape_llr;
        llr > 0.0
    }

    /// Tries the compact shape for a linear one, or the reverse.
    fn try_other(&mut self, tools: Tools, model: &mut Model, doubt: &Doubt) -> f32 {
        let rival = match model.waveform {
            Waveform::Linear(_) => Waveform::Compact(self.compactor.shape(&doubt.subcarriers)),
            _ => Waveform::Linear(doubt.subcarriers.clone()),
        };
        self.compare(tools, model, rival)
    }

    /// Fits `waveform` in the place of `model`, as richly as that was, and leaves the likelier one cancelled and in `model`.
    /// Returns the new one's log-likelihood ratio (LLR), less the price of a change.
    fn compare(&mut self, (residual, fitter, refiner): Tools, model: &mut Model, waveform: Waveform) -> f32 {
        let first = model.channel.position.first() as usize;
        self.weigh(residual, first, self.format.burst_len());
        let before = self.cost(residual, first, model);
        // The power is not measured here, so the weights stay those of the residual without this burst.
        model.add(residual, fitter, 1.0);
        let mut rival = Model::plain(waveform, model.channel.clone());
        fitter.fit(residual, &rival.waveform, &mut rival.channel, TUNING.fit_steps);
        fitter.add(residual, &rival.channel, -1.0);
        if model.arrival.is_some() {
            rival.refine(residual, fitter, refiner);
        }
        let llr = before - self.cost(residual, first, &rival) - TUNING.shape_price_nats;
        if llr > 0.0 {
            *model = rival;
        } else {
            rival.add(residual, fitter, 1.0);
            model.add(residual, fitter, -1.0);
        }
        let margin = self.format.burst_len() / 2;
        residual.measure(first.saturating_sub(margin)..first + self.format.burst_len() + margin);
        llr
    }

    fn weigh(&mut self, residual: &Residual, first: usize, len: usize) {
        self.weights.resize(len, 0.0);
        residual.weights(first, &mut self.weights);
        self.weights.iter_mut().for_each(|weight| *weight *= self.format.occupied() as f32);
    }

    /// The negative log-likelihood of what `model` leaves from `first` on, with a price for each of its terms.
    fn cost(&self, residual: &Residual, first: usize, model: &Model) -> f32 {
        let freedom =
            self.weights.iter().filter(|&&weight| weight > 0.0).count() as f32 * self.format.occupied() as f32;
        let samples = residual.antennas.iter().flat_map(|samples| samples[first..].iter().zip(&self.weights));
        let energy: f32 = samples.map(|(sample, weight)| sample.norm_sqr() * weight).sum();
        let terms = model.arrival.as_ref().map_or(0, |arrival| arrival.terms());
        freedom * residual.antennas.len() as f32 * energy.ln() + TUNING.term_price_nats as f32 * terms as f32
    }
}
