//! Scoring a receiver's messages against the crowds that were played, with what they tell of the link.

use std::fmt;

use serde::Serialize;

use super::description::{Crowd, CrowdError};
use super::plan::CrowdPlan;
use crate::air::Access;
use crate::profile::Profile;
use crate::traffic::parts::{Group, Parts};
use crate::traffic::score::{Message, Scorer, Truth, overlaps};
use crate::traffic::waveform::Waveform;

/// Bursts in neighbouring slots do not overlap, however their times are rounded.
const ROUNDING_S: f64 = 1e-9;

/// Crowds whose messages are numbered through, one crowd after another. Transmitters share no clock with the receiver, so
/// the payload alone tells which message a report is.
struct Crowds(Vec<CrowdPlan>);

impl Crowds {
    /// Each crowd, with the number of its first message.
    fn numbered(&self) -> impl Iterator<Item = (usize, &CrowdPlan)> {
        self.0.iter().scan(0, |next, plan| Some((std::mem::replace(next, *next + plan.message_count() as usize), plan)))
    }
}

impl Truth for Crowds {
    fn count(&self) -> usize {
        self.0.iter().map(|plan| plan.message_count() as usize).sum()
    }

    fn candidates(&self, report: &Message) -> Vec<(usize, Option<usize>)> {
        let identify = |(first, plan): (usize, &CrowdPlan)| {
            plan.identify(&report.payload).map(|number| (first + number as usize, plan.user(number)))
        };
        self.numbered().filter_map(identify).collect()
    }
}

/// Compares decoded messages with what one or more crowds send.
pub struct CrowdScorer {
    scorer: Scorer<Crowds>,
    snr_db: Moments,
    link_snr_db: Moments,
    offset_hz: Moments,
}

/// How a receiver did.
#[derive(Clone, Debug, Default, PartialEq, Serialize)]
#[non_exhaustive]
pub struct CrowdScore {
    /// Messages in the crowds: bursts, or packets.
    pub sent: u64,
    /// Those of them that were decoded.
    pub decoded: u64,
    /// Those that were not.
    pub lost: u64,
    /// Those lost before the first or after the last that was decoded, as when a receiver starts late.
    pub lost_at_ends: u64,
    /// Messages that no crowd sends.
    #[serde(rename = "false")]
    pub false_messages: u64,
    /// Messages that came again.
    pub repeated: u64,
    /// Messages that overlap another of their crowd in time.
    pub overlapped: u64,
    /// Those of them that were decoded.
    pub overlapped_decoded: u64,
    /// The SNR of the decoded bursts.
    pub snr_db: Option<Spread>,
    /// The same with each node's own attenuation taken out: the SNR of the link.
    pub link_snr_db: Option<Spread>,
    /// Their carrier offset less the one that they were sent with: the offset between the radios.
    pub offset_hz: Option<Spread>,
    /// The losses in each channel and of each shape, where a crowd has several.
    #[serde(skip_serializing_if = "Parts::is_empty")]
    pub parts: Parts,
    /// Whether any of the messages are packets.
    #[serde(skip)]
    has_packets: bool,
}

/// The mean and standard deviation of a measurement.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
pub struct Spread {
    /// The mean.
    pub mean: f64,
    /// The standard deviation.
    pub deviation: f64,
}

#[derive(Default)]
struct Moments {
    count: f64,
    sum: f64,
    sum_of_squares: f64,
}

impl Moments {
    fn add(&mut self, value: f64) {
        self.count += 1.0;
        self.sum += value;
        self.sum_of_squares += value * value;
    }

    fn spread(&self) -> Option<Spread> {
        let mean = self.sum / self.count;
        let deviation = (self.sum_of_squares / self.count - mean * mean).max(0.0).sqrt();
        (self.count > 0.0).then_some(Spread { mean, deviation })
    }
}

impl CrowdScorer {
    /// A scorer that has heard nothing of `crowds`.
    pub fn new(crowds: Vec<CrowdPlan>) -> Self {
        let [snr_db, link_snr_db, offset_hz] = Default::default();
        Self { scorer: Scorer::new(Crowds(crowds)), snr_db, link_snr_db, offset_hz }
    }

    /// The scorer of a receiver with these settings, or `None` if there are no `crowds`.
    pub fn for_receiver(
        crowds: &[Crowd],
        profile: &Profile,
        access: Access,
        bandwidth_hz: f64,
    ) -> Result<Option<Self>, CrowdError> {
        if crowds.is_empty() {
            return Ok(None);
        }
        if access == Access::Bare {
            return Err(CrowdError::Bare);
        }
        let waveform = Waveform::new(profile, access, bandwidth_hz)?;
        Ok(Some(Self::new(crowds.iter().map(|crowd| crowd.plan(&waveform)).collect::<Result<_, _>>()?)))
    }

    /// Counts a decoded message.
    pub fn add(&mut self, payload: &[u8], user: Option<usize>, snr_db: f64, cfo_hz: f64) {
        let Some(number) = self.scorer.add(&Message { payload: payload.to_vec(), user, start_s: 0.0 }) else { return };
        if let Some((first, plan)) = self.scorer.truth().numbered().take_while(|&(first, _)| first <= number).last() {
            let number = (number - first) as u64;
            self.snr_db.add(snr_db);
            self.link_snr_db.add(snr_db - plan.node(number).power_db);
            self.offset_hz.add(cfo_hz - plan.cfo_of(number));
        }
    }

    /// The score so far.
    pub fn score(&self) -> CrowdScore {
        let counts = self.scorer.score();
        let mut score = CrowdScore {
            sent: counts.sent as u64,
            decoded: counts.decoded as u64,
            lost: counts.missed as u64,
            false_messages: (counts.invented + counts.wrong_user) as u64,
            repeated: counts.repeated as u64,
            snr_db: self.snr_db.spread(),
            link_snr_db: self.link_snr_db.spread(),
            offset_hz: self.offset_hz.spread(),
            ..CrowdScore::default()
        };
        for (first, plan) in self.scorer.truth().numbered() {
            let heard = &self.scorer.decoded()[first..][..plan.message_count() as usize];
            score.count_in_time(plan, heard);
            score.count_in_parts(plan, heard);
            score.has_packets |= plan.crowd().packets.is_some();
        }
        score
    }
}

impl CrowdScore {
    /// Adds the counts of a crowd's channels and shapes.
    fn count_in_parts(&mut self, plan: &CrowdPlan, heard: &[bool]) {
        let (has_channels, has_shapes) = (plan.crowd().channels > 1, plan.shapes().len() > 1);
        for (number, &decoded) in (0..).zip(heard) {
            let node = plan.node(number);
            if has_channels {
                self.parts.count(Group::of_channel(node.offset_hz), decoded);
            }
            if has_shapes {
                self.parts.count(Group::of_shape(node.shape), decoded);
            }
        }
    }

    /// Adds the counts that depend on when a crowd's messages were sent.
    fn count_in_time(&mut self, plan: &CrowdPlan, heard: &[bool]) {
        let (mut lost_in_a_row, mut any_heard) = (0, false);
        for (number, overlaps) in overlaps(plan.timetable(), plan.message_s() - ROUNDING_S) {
            let decoded = heard[number as usize];
            self.overlapped += u64::from(overlaps);
            self.overlapped_decoded += u64::from(overlaps && decoded);
            if decoded && !std::mem::replace(&mut any_heard, true) {
                self.lost_at_ends += lost_in_a_row;
            }
            lost_in_a_row = if decoded { 0 } else { lost_in_a_row + 1 };
        }
        self.lost_at_ends += lost_in_a_row;
    }
}

impl fmt::Display for CrowdScore {
    fn fmt(&self, out: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Self { sent, decoded, lost, lost_at_ends, false_messages, repeated, overlapped, .. } = *self;
        let percent = 100.0 * lost as f64 / sent.max(1) as f64;
        writeln!(
            out,
            "crowd: sent {sent}, decoded {decoded}, lost {lost} ({percent:.2}%), false {false_messages}, repeated {repeated}"
        )?;
        for part in &self.parts.0 {
            writeln!(
                out,
                "crowd: {}: sent {}, lost {} ({:.2}%)",
                part.group,
                part.sent,
                part.missed,
                part.missed_percent()
            )?;
        }
        let unit = if self.has_packets { "packets" } else { "bursts" };
        write!(
            out,
            "crowd: {overlapped} {unit} overlapped another, and {} of those were decoded",
            self.overlapped_decoded
        )?;
        if let (Some(snr), Some(link), Some(offset)) = (self.snr_db, self.link_snr_db, self.offset_hz) {
            write!(
                out,
                "\ncrowd: SNR {:.1} ± {:.1} dB ({:.1} dB at full power), offset between the radios {:+.0} ± {:.0} Hz",
                snr.mean, snr.deviation, link.mean, offset.mean, offset.deviation
            )?;
        }
        match (decoded, false_messages) {
            (0, 1..) => write!(out, "\ncrowd: no message was from this crowd; give both ends the same --crowd"),
            (1.., _) if lost_at_ends > 10 && 2 * lost_at_ends > lost => {
                write!(out, "\ncrowd: {lost_at_ends} were lost at the ends; start the receiver first and stop it last")
            }
            _ => Ok(()),
        }
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::traffic::Burst;

    #[test]
    fn each_of_several_crowds_keeps_its_own_bursts_and_nodes() {
        let (profile, crowds) =
            (Profile::named("s36").unwrap(), ["1,bursts=30", "2,bursts=50"].map(|it| it.parse().unwrap()));
        let mut scorer = CrowdScorer::for_receiver(&crowds, &profile, Access::Free, 125e3).unwrap().unwrap();
        for burst in crowds[1].plan(&Waveform::new(&profile, Access::Free, 125e3).unwrap()).unwrap().bursts() {
            scorer.add(&burst.payload, burst.user.map(|user| user + 1), 0.0, 0.0);
            scorer.add(&burst.payload, burst.user, 0.0, burst.cfo_hz);
        }
        let score = scorer.score();
        assert_eq!((score.sent, score.decoded, score.lost_at_ends, score.false_messages), (80, 50, 30, 50));
        assert_eq!(score.offset_hz, Some(Spread { mean: 0.0, deviation: 0.0 }));
    }

    #[test]
    fn lost_false_repeated_and_overlapping_bursts_are_counted_apart() {
        let waveform = Waveform::new(&Profile::default(), Access::Free, 125e3).unwrap();
        let plan = "9,rate=300,bursts=200".parse::<Crowd>().unwrap().plan(&waveform).unwrap();
        let bursts: Vec<Burst> = plan.bursts().collect();
        let mut scorer = CrowdScorer::new(vec![plan]);
        for burst in bursts[3..100].iter().chain(&bursts[101..198]).chain(&bursts[50..52]) {
            let snr_db = 20.0 + 20.0 * f64::from(burst.gain.norm()).log10();
            scorer.add(&burst.payload, None, snr_db, burst.cfo_hz + 700.0);
        }
        let mut spoilt = bursts[0].payload.clone();
        spoilt[6] ^= 1;
        scorer.add(&spoilt, None, 0.0, 0.0);

        let score = scorer.score();
        assert_eq!((score.sent, score.decoded, score.lost, score.lost_at_ends), (200, 194, 6, 5));
        assert_eq!((score.false_messages, score.repeated), (1, 2));
        let near = |a: &Burst, b: &Burst| a != b && (a.start_s - b.start_s).abs() < waveform.airtime_s();
        assert_eq!(score.overlapped, bursts.iter().filter(|a| bursts.iter().any(|b| near(a, b))).count() as u64);
        assert!((score.link_snr_db.unwrap().mean - 20.0).abs() < 1e-3);
        assert!((score.offset_hz.unwrap().mean - 700.0).abs() < 1e-3);
    }
}
