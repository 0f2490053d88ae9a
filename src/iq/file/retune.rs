//! Keeps one radio frequency in its place while a recording's centre changes.

use crate::Sample;
use crate::dsp::Mixer;
use crate::units::format_hz;

pub(super) struct Follower {
    /// The centre that the samples are moved to: the first that has the signal within reach.
    pub(super) centre_hz: f64,
    rate_hz: f64,
    /// From each sample on, the shift to that centre, or `None` while the signal is outside the recorded band.
    shifts: Vec<(u64, Option<f64>)>,
}

impl Follower {
    /// `None` if no tuning holds the signal.
    pub(super) fn new(tunings: &[(u64, f64)], rate_hz: f64, freq_hz: f64, bandwidth_hz: f64) -> Option<Self> {
        let holds = |centre_hz: f64| (freq_hz - centre_hz).abs() <= (rate_hz - bandwidth_hz) / 2.0;
        let &(_, centre_hz) = tunings.iter().find(|tuning| holds(tuning.1))?;
        let shifts = tunings.iter().map(|&(sample, own_hz)| (sample, holds(own_hz).then_some(own_hz - centre_hz)));
        Some(Self { centre_hz, rate_hz, shifts: shifts.collect() })
    }

    /// What to say of the tunings that miss `freq_hz`.
    pub(super) fn warning(&self, freq_hz: f64) -> Option<String> {
        let (sample, _) = self.shifts.iter().find(|shift| shift.1.is_none())?;
        Some(format!(
            "from sample {sample} it is tuned away from {}; such captures count as silence",
            format_hz(freq_hz)
        ))
    }

    /// Moves samples of one tuning, which start at `position`.
    pub(super) fn shift(&self, position: u64, channels: &mut [Vec<Sample>]) {
        let passed = &self.shifts[..self.shifts.partition_point(|shift| shift.0 <= position)];
        for channel in channels {
            match passed.last() {
                Some(&(_, Some(shift_hz))) => {
                    let mut mixer = Mixer::new(shift_hz, self.rate_hz);
                    mixer.seek(position);
                    mixer.process(channel);
                }
                Some((_, None)) => channel.fill(Sample::ZERO),
                None => {}
            }
        }
    }
}
