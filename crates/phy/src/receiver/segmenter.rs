//! Cuts an unbroken run of samples into overlapping segments at fixed positions.

use crate::Sample;
use crate::air::Geometry;

/// Segment i holds the run's samples from i·core − lead up to (i + 1)·core + tail, with zeros beyond its ends.
#[derive(Clone)]
pub(super) struct Segmenter {
    geometry: Geometry,
    /// For each antenna and channel, the samples from the start of the next segment on, after `spent` that are done with.
    pending: Vec<Vec<Sample>>,
    spent: usize,
    /// The run's index of the next segment's first sample.
    origin: i64,
    /// The run's length, once it has ended.
    end: Option<i64>,
}

/// Where a segment lies in its run.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub(super) struct Cut {
    /// The run's index of the segment's first sample.
    pub origin: i64,
    /// Whether the run ends within the segment's core.
    pub is_last: bool,
}

impl Segmenter {
    pub fn new(geometry: Geometry, inlets: usize) -> Self {
        let pending = vec![vec![Sample::ZERO; geometry.lead]; inlets];
        Self { geometry, pending, spent: 0, origin: -(geometry.lead as i64), end: None }
    }

    /// The vectors to which the run's next samples are appended, equally many to each.
    pub fn inlets(&mut self) -> &mut [Vec<Sample>] {
        let spent = std::mem::take(&mut self.spent);
        self.pending.iter_mut().for_each(|channel| drop(channel.drain(..spent)));
        &mut self.pending
    }

    /// Ends the run at a multiple of `unit` samples, and returns how many samples that leaves over.
    pub fn close(&mut self, unit: usize) -> usize {
        let length = self.origin + self.available() as i64;
        let surplus = length as usize % unit;
        self.pending.iter_mut().for_each(|channel| channel.truncate(channel.len() - surplus));
        self.end = Some(length - surplus as i64);
        surplus
    }

    /// Whether [`cut`](Self::cut) may be called.
    pub fn is_ready(&self) -> bool {
        match self.end {
            Some(end) => self.origin + (self.geometry.lead as i64) < end,
            None => self.available() >= self.geometry.total(),
        }
    }

    /// The next segment, one vector an inlet.
    pub fn cut(&mut self) -> (Cut, Vec<Vec<Sample>>) {
        let (total, taken) = (self.geometry.total(), self.available().min(self.geometry.total()));
        let window = |channel: &Vec<Sample>| {
            let mut samples = Vec::with_capacity(total);
            samples.extend_from_slice(&channel[self.spent..][..taken]);
            samples.resize(total, Sample::ZERO);
            samples
        };
        let segment = self.pending.iter().map(window).collect();
        let origin = self.origin;
        self.spent += self.geometry.core.min(taken);
        self.origin += self.geometry.core as i64;
        (Cut { origin, is_last: self.end.is_some() && !self.is_ready() }, segment)
    }

    fn available(&self) -> usize {
        self.pending[0].len() - self.spent
    }
}

#[cfg(test)]
mod tests {
    use proptest::prelude::*;
    use proptest::test_runner::RngSeed;

    use super::*;

    proptest! {
        #![proptest_config(ProptestConfig { rng_seed: RngSeed::Fixed(1), ..ProptestConfig::default() })]

        #[test]
        fn segments_are_windows_on_the_run_however_it_arrives(
            (lead, core, tail) in (0..9usize, 1..9usize, 0..9usize),
            reads in prop::collection::vec(0..30i64, 0..8),
            unit in 1..4usize,
        ) {
            // Without overlap the core is a whole number of units, as it is of bare blocks.
            let (lead, core, tail) = if unit == 1 { (lead, core, tail) } else { (0, core * unit, 0) };
            let mut segmenter = Segmenter::new(Geometry { lead, core, tail }, 1);
            let mut segments = Vec::new();
            let mut drain = |segmenter: &mut Segmenter| {
                while segmenter.is_ready() {
                    let (cut, segment) = segmenter.cut();
                    segments.push((cut.origin, segment));
                }
            };
            let value = |index: i64| Sample::from(index as f32 + 1.0);
            let mut length = 0;
            for read in reads {
                segmenter.inlets()[0].extend((length..length + read).map(value));
                length += read;
                drain(&mut segmenter);
            }
            prop_assert_eq!(segmenter.close(unit), length as usize % unit);
            drain(&mut segmenter);

            let run = 0..length - length % unit as i64;
            let window = |start: i64| {
                let indices = start - lead as i64..start + (core + tail) as i64;
                let padded = |index| if run.contains(&index) { value(index) } else { Sample::ZERO };
                (indices.start, vec![indices.map(padded).collect::<Vec<_>>()])
            };
            prop_assert_eq!(segments, run.clone().step_by(core).map(window).collect::<Vec<_>>());
        }
    }
}
