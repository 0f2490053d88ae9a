//! The receiver's first part: down-converts a stream, and cuts it into jobs.

use std::collections::VecDeque;

use super::baseband::Baseband;
use super::segmenter::Segmenter;
use super::timeline::{Place, Run, Timeline};
use super::{Job, ReceiverError};
use crate::Sample;

/// Positions stay exact in a float up to here: fourteen years at 20 MS/s.
const LONGEST_STREAM: u64 = 1 << 53;

/// Takes samples, gaps and clock readings, and hands out each segment of each channel as a [`Job`].
///
/// It comes from [`StreamDecoder::split`](super::StreamDecoder::split). Jobs queue in it until they are taken.
#[derive(Clone)]
pub struct Framer {
    baseband: Baseband,
    timeline: Timeline,
    /// `None` before the first sample and after a gap.
    cutting: Option<Cutting>,
    /// Samples pushed so far.
    delivered: u64,
    /// The same with the lost ones.
    position: u64,
    clock_lead_s: f64,
    ready: VecDeque<(Place, Vec<Vec<Sample>>)>,
    jobs_given: u64,
}

/// The run that is being cut.
#[derive(Clone)]
struct Cutting {
    run: Run,
    segmenter: Segmenter,
    /// Samples still to pass over before the next bare block starts.
    misaligned: usize,
}

impl Framer {
    pub(super) fn new(baseband: Baseband, timeline: Timeline) -> Self {
        let ready = VecDeque::new();
        Self { baseband, timeline, cutting: None, delivered: 0, position: 0, clock_lead_s: 0.0, ready, jobs_given: 0 }
    }

    /// Takes the next samples: one slice an antenna, all of one length. NaN and infinity count as zero.
    pub fn push(&mut self, samples: &[impl AsRef<[Sample]>]) -> Result<(), ReceiverError> {
        let len = check_shape(samples, self.antennas())?;
        if len == 0 {
            return Ok(());
        }
        let mut cutting = self.cutting.take().unwrap_or_else(|| self.start_run());
        let skipped = cutting.misaligned.min(len);
        cutting.misaligned -= skipped;
        self.baseband.convert(samples.iter().map(|antenna| &antenna.as_ref()[skipped..]), cutting.segmenter.inlets());
        self.delivered += len as u64;
        self.position += len as u64;
        self.cut(&mut cutting);
        self.cutting = Some(cutting);
        Ok(())
    }

    /// Notes a break in which `lost` samples went missing on each antenna. Time and the slot grid run on through it.
    pub fn gap(&mut self, lost: u64) {
        self.end_run();
        self.position += lost.min(LONGEST_STREAM.saturating_sub(self.position));
    }

    /// Notes that the shared clock of slotted access reads `clock_ns` at the next sample. Until then the first sample
    /// is taken to lie on a whole second.
    pub fn set_clock(&mut self, clock_ns: i64) {
        self.clock_lead_s = self.timeline.clock_lead_s(self.position, clock_ns);
    }

    /// Adds jobs for the samples that do not fill a segment yet, so that a pause holds back no message.
    ///
    /// The stream may go on. Those samples are then decoded again, and the merger gives no message twice.
    pub fn preview(&mut self) {
        let (waiting, until_s) = (std::mem::take(&mut self.ready), self.timeline.stream_s(self.position));
        let mut ended = self.clone();
        ended.end_run();
        ended.ready.iter_mut().for_each(|(place, _)| place.preview_until_s = Some(until_s));
        self.ready = waiting;
        self.ready.append(&mut ended.ready);
    }

    /// Ends the stream, and adds the jobs for its end. The next sample starts a new stream.
    ///
    /// Returns the number of samples after the last whole bare block, which are not decoded.
    pub fn finish(&mut self) -> usize {
        let surplus = self.end_run();
        self.baseband.rewind();
        (self.delivered, self.position, self.clock_lead_s) = (0, 0, 0.0);
        surplus
    }

    /// The number of jobs that are ready.
    pub fn jobs_ready(&self) -> usize {
        self.ready.len()
    }

    /// The oldest job that is ready. The merger waits for its outcome, so [skip](Job::skip) it rather than drop it.
    pub fn next_job(&mut self) -> Option<Job> {
        let (place, samples) = self.ready.pop_front()?;
        self.jobs_given += 1;
        Some(Job { number: self.jobs_given - 1, place, samples, timeline: self.timeline })
    }

    /// Sheds load: forgets the oldest job that is ready, which then needs no outcome.
    pub fn discard_job(&mut self) {
        self.ready.pop_front();
    }

    /// The number of channels, and so of the jobs for each stretch of time.
    pub fn channels(&self) -> usize {
        self.baseband.channels()
    }

    pub(super) fn antennas(&self) -> usize {
        self.baseband.antennas()
    }

    /// A run of bare blocks starts with its first whole block.
    fn start_run(&self) -> Cutting {
        let misaligned = self.position.next_multiple_of(self.unit() as u64) - self.position;
        Cutting {
            run: Run { first_sample: self.delivered + misaligned, position: self.position + misaligned },
            segmenter: Segmenter::new(self.timeline.geometry, self.baseband.antennas() * self.channels()),
            misaligned: misaligned as usize,
        }
    }

    /// Cuts the rest of the run. Returns the number of samples after its last whole bare block.
    fn end_run(&mut self) -> usize {
        let Some(mut cutting) = self.cutting.take() else { return 0 };
        self.baseband.flush(cutting.segmenter.inlets());
        let surplus = cutting.segmenter.close(self.unit());
        self.cut(&mut cutting);
        surplus
    }

    /// Runs start and end at multiples of this.
    fn unit(&self) -> usize {
        if self.timeline.is_bare { self.timeline.burst_len } else { 1 }
    }

    fn cut(&mut self, cutting: &mut Cutting) {
        while cutting.segmenter.is_ready() {
            let ((cut, mut samples), channels) = (cutting.segmenter.cut(), self.channels());
            let place = Place { run: cutting.run, cut, clock_lead_s: self.clock_lead_s, ..Place::default() };
            // Channels take turns at coming last, so that an overload costs all of them alike.
            let first = (cut.origin.max(0) as usize).div_ceil(self.timeline.geometry.core);
            for turn in 0..channels {
                let (channel, ends_round) = ((first + turn) % channels, turn + 1 == channels);
                let antennas = samples.iter_mut().skip(channel).step_by(channels).map(std::mem::take).collect();
                self.ready.push_back((Place { channel, ends_round, ..place }, antennas));
            }
        }
    }
}

/// The number of samples on each antenna, if there is one slice for each of `antennas` and all are equally long.
pub fn check_shape(samples: &[impl AsRef<[Sample]>], antennas: usize) -> Result<usize, ReceiverError> {
    if samples.len() != antennas {
        return Err(ReceiverError::Antennas { given: samples.len(), expected: antennas });
    }
    let mut lengths = samples.iter().map(|antenna| antenna.as_ref().len());
    let first = lengths.next().unwrap_or(0);
    lengths.find(|&len| len != first).map_or(Ok(first), |other| Err(ReceiverError::UnequalLengths { first, other }))
}
