//! Sending bursts in order, each at its time or, if that has passed, as soon after as it can be.

use std::iter::Peekable;
use std::sync::atomic::AtomicBool;
use std::task::Poll;
use std::time::Duration;

use super::error::TransmitError;
use super::stop::Stop;
use super::train::Train;
use crate::Sample;
use crate::traffic::{Burst, Waveform};

/// A train longer than this is handed over in pieces. A shorter one is whole before any of it is sent.
const PIECE_S: f64 = 0.05;

/// A train with less than this share of the lead time left would risk being late, and is postponed.
const LEAST_LEAD: f64 = 0.25;

/// The pause before asking again for a message that has not come.
pub(super) const IDLE: Duration = Duration::from_millis(5);

/// Where trains of bursts go. Its time zero is the start of a slot.
pub trait Output {
    /// Samples a second.
    fn rate_hz(&self) -> f64;

    /// The least silence between two trains. Bursts that are closer join one train.
    fn least_gap_s(&self) -> f64;

    /// How long before their time samples are handed over.
    fn lead_s(&self) -> f64;

    /// The time before which nothing can be sent any more.
    fn now_s(&mut self) -> Result<f64, TransmitError>;

    /// Whether it is time to hand over samples for `time_s`. If not, waits or writes silence for a moment first.
    fn approach(&mut self, time_s: f64) -> Result<bool, TransmitError>;

    /// Takes a piece of a train, which begins at sample `start`.
    fn write(&mut self, start: u64, samples: &[Sample], last: bool) -> Result<(), TransmitError>;

    /// Called every few milliseconds while the next burst has not come.
    fn idle(&mut self) -> Result<(), TransmitError> {
        self.now_s().map(drop)
    }

    /// Notes that `burst` lasts from `start_s` to `end_s`.
    fn mark(&mut self, _burst: &Burst, _start_s: f64, _end_s: f64) -> Result<(), TransmitError> {
        Ok(())
    }
}

/// What a transmission did.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Sent {
    /// Bursts handed over.
    pub bursts: u64,
    /// From the start of the first to the end of the last.
    pub duration_s: f64,
    /// Times that a burst's moment had passed, so that it and all after it went later.
    pub postponements: u64,
}

/// Turns bursts into the samples of one output.
pub struct Sender {
    waveform: Waveform,
    train: Train,
    /// What is added to each burst's own start time: whole slots, with slotted access.
    delay_s: f64,
    /// When the next train may begin.
    free_s: f64,
    first_s: Option<f64>,
    /// The time from start to start, if a burst that is late to come is waited for.
    spacing_s: Option<f64>,
    sent: Sent,
}

impl Sender {
    /// A sender for an output of this rate and offset, whose level leaves room for `overlap` bursts at once.
    pub fn new(waveform: &Waveform, overlap: f64, rate_hz: f64, offset_hz: f64) -> Result<Self, TransmitError> {
        let train = Train::new(waveform, overlap, rate_hz, offset_hz)?;
        Ok(Self {
            waveform: waveform.clone(),
            train,
            delay_s: 0.0,
            free_s: 0.0,
            first_s: None,
            spacing_s: None,
            sent: Sent::default(),
        })
    }

    /// Sends `bursts`, which come in order of time, until they end or `stop` is set. No burst is cut short.
    pub fn send(
        mut self,
        bursts: impl Iterator<Item = Poll<Burst>>,
        output: &mut impl Output,
        stop: &AtomicBool,
    ) -> Result<Sent, TransmitError> {
        self.run(bursts, output, &Stop::new(stop)).map(|()| self.sent)
    }

    /// For an output with no clock: bursts that are planned `spacing_s` apart stay so, however late they come.
    pub(super) fn waiting_for(self, spacing_s: Option<f64>) -> Self {
        Self { spacing_s, ..self }
    }

    /// What has been handed over so far.
    pub(super) fn sent(&self) -> Sent {
        self.sent
    }

    pub(super) fn run(
        &mut self,
        bursts: impl Iterator<Item = Poll<Burst>>,
        output: &mut impl Output,
        stop: &Stop,
    ) -> Result<(), TransmitError> {
        let mut bursts = bursts.take_while(|next| !stop.cuts(next)).peekable();
        while let Some(next) = bursts.next() {
            let Poll::Ready(first) = next else {
                output.idle()?;
                std::thread::sleep(IDLE);
                continue;
            };
            while !self.begin_train(&first, output)? {
                if stop.is_due() {
                    return Ok(());
                }
            }
            self.add(&first, output)?;
            self.continue_train(first.start_s, &mut bursts, output)?;
            self.free_s = self.train.end_s() + output.least_gap_s();
            self.hand_over(None, output)?;
        }
        Ok(())
    }

    /// Adds each further burst that is too close to begin a train of its own. The last was planned for `last_s`.
    fn continue_train(
        &mut self,
        mut last_s: f64,
        bursts: &mut Peekable<impl Iterator<Item = Poll<Burst>>>,
        output: &mut impl Output,
    ) -> Result<(), TransmitError> {
        loop {
            let planned_s = match bursts.peek() {
                Some(Poll::Ready(burst)) => Some(burst.start_s),
                Some(Poll::Pending) => self.spacing_s.map(|spacing_s| last_s + spacing_s),
                None => None,
            };
            let joins = |start_s: &f64| start_s - self.train.margin_s() < self.train.end_s() + output.least_gap_s();
            let Some(start_s) = planned_s.map(|planned_s| planned_s + self.delay_s).filter(joins) else {
                return Ok(());
            };
            if let Some(Poll::Ready(burst)) = bursts.next() {
                if start_s - self.train.position_s() > PIECE_S + self.train.margin_s() {
                    self.hand_over(Some(start_s), output)?;
                }
                self.add(&burst, output)?;
                last_s = burst.start_s;
            } else {
                self.hand_over(Some(start_s), output)?;
                output.idle()?;
                std::thread::sleep(IDLE);
            }
        }
    }

    /// Begins a train for `first` if it is time to, and says whether it was.
    fn begin_train(&mut self, first: &Burst, output: &mut impl Output) -> Result<bool, TransmitError> {
        let (now_s, lead_s) = (output.now_s()?, output.lead_s());
        let planned_s = first.start_s - self.train.margin_s();
        let shortfall_s = self.free_s.max(now_s + LEAST_LEAD * lead_s) - (planned_s + self.delay_s);
        if shortfall_s > 1.0 / output.rate_hz() {
            self.delay_s = self.waveform.round_up_s(self.free_s.max(now_s + lead_s) - planned_s);
            self.sent.postponements += u64::from(self.sent.bursts > 0);
        }
        self.train.begin(planned_s + self.delay_s);
        output.approach(self.train.position_s())
    }

    fn add(&mut self, burst: &Burst, output: &mut impl Output) -> Result<(), TransmitError> {
        let start_s = burst.start_s + self.delay_s;
        let end_s = start_s + self.waveform.airtime_s();
        self.train.add(burst, start_s)?;
        self.sent.bursts += 1;
        self.sent.duration_s = end_s - *self.first_s.get_or_insert(start_s);
        output.mark(burst, start_s, end_s)
    }

    fn hand_over(&mut self, until_s: Option<f64>, output: &mut impl Output) -> Result<(), TransmitError> {
        let time_s = self.train.position_s();
        let (start, samples) = self.train.render(until_s);
        while !output.approach(time_s)? {}
        output.write(start, samples, until_s.is_none())
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::air::{Access, Modulator, Placement};
    use crate::profile::Profile;
    use crate::traffic::Crowd;
    use crate::transmit::Pace;

    const RATE_HZ: f64 = 250e3;

    /// An output whose clock moves only when it is waited for, or when it stumbles after a train.
    #[derive(Default)]
    struct Tape {
        now_s: f64,
        stumble_s: f64,
        samples: Vec<Sample>,
        in_train: bool,
        pieces: usize,
        marks: Vec<(Burst, f64)>,
    }

    impl Output for Tape {
        fn rate_hz(&self) -> f64 {
            RATE_HZ
        }
        fn least_gap_s(&self) -> f64 {
            0.01
        }
        fn lead_s(&self) -> f64 {
            0.1
        }
        fn now_s(&mut self) -> Result<f64, TransmitError> {
            Ok(self.now_s)
        }
        fn approach(&mut self, time_s: f64) -> Result<bool, TransmitError> {
            self.now_s = self.now_s.max(time_s - self.lead_s());
            Ok(true)
        }
        fn write(&mut self, start: u64, samples: &[Sample], last: bool) -> Result<(), TransmitError> {
            let gap_s = (start as f64 - self.samples.len() as f64) / RATE_HZ;
            assert!(if self.in_train { gap_s == 0.0 } else { gap_s > 0.0099 }, "a gap of {gap_s} s");
            assert!(start as f64 / RATE_HZ > self.now_s, "late");
            self.samples.resize(start as usize, Sample::ZERO);
            self.samples.extend(samples);
            (self.in_train, self.pieces) = (!last, self.pieces + 1);
            self.now_s += if last { self.stumble_s } else { 0.0 };
            Ok(())
        }
        fn mark(&mut self, burst: &Burst, start_s: f64, _: f64) -> Result<(), TransmitError> {
            self.marks.push((burst.clone(), start_s));
            Ok(())
        }
    }

    fn send(waveform: &Waveform, overlap: f64, bursts: impl Iterator<Item = Burst>, tape: &mut Tape) -> Sent {
        let sender = Sender::new(waveform, overlap, RATE_HZ, 0.0).unwrap();
        sender.send(bursts.map(Poll::Ready), tape, &AtomicBool::new(false)).unwrap()
    }

    #[test]
    fn a_crowd_sent_in_pieces_is_the_plain_sum_of_its_bursts() {
        let waveform = Waveform::new(&Profile::default(), Access::Free, RATE_HZ / 2.0).unwrap();
        let plan = "3,rate=300,bursts=300".parse::<Crowd>().unwrap().plan(&waveform).unwrap();
        let mut tape = Tape::default();
        let sent = send(&waveform, 16.0, plan.bursts(), &mut tape);
        assert_eq!((sent.bursts, sent.postponements), (300, 0));
        assert!(tape.pieces > 15 && !tape.in_train);

        let modulator = Modulator::new(&Profile::default()).unwrap();
        let mut expected = vec![Sample::ZERO; tape.samples.len()];
        for (burst, start_s) in &tape.marks {
            let placement = Placement { start: start_s * RATE_HZ, cfo: burst.cfo_hz / RATE_HZ, gain: burst.gain };
            modulator.add_burst(&mut expected, &burst.payload, None, placement).unwrap();
        }
        let errors = expected.iter().zip(&tape.samples).map(|(sum, sent)| (sum - sent * 16.0 / 0.9).norm());
        assert!(errors.fold(0.0, f32::max) < 1e-3);
    }

    #[test]
    fn a_host_that_falls_behind_postpones_bursts_by_whole_slots_and_loses_none() {
        let waveform = Waveform::new(&Profile::default(), Access::Slotted, RATE_HZ / 2.0).unwrap();
        let mut pace = Pace::new(&waveform, Some(0.05), None, None);
        let mut tape = Tape { now_s: 0.4321, stumble_s: 0.3, ..Tape::default() };
        let sent = send(&waveform, 1.0, (0..5).map(|n| pace.burst(vec![n])), &mut tape);
        assert_eq!((sent.bursts, sent.postponements), (5, 4));
        for (_, start_s) in tape.marks {
            let slot = start_s * waveform.format.slots_per_second(RATE_HZ / 2.0) as f64;
            assert!((slot - slot.round()).abs() < 1e-6, "slot {slot}");
        }
    }

    #[test]
    fn more_bursts_at_once_than_there_is_room_for_are_turned_down_not_clipped() {
        let waveform = Waveform::new(&Profile::default(), Access::Free, RATE_HZ / 2.0).unwrap();
        let render = |copies| {
            let (mut pace, mut tape) = (Pace::new(&waveform, Some(0.0), None, None), Tape::default());
            send(&waveform, 1.0, (0..copies).map(|_| pace.burst(vec![1])), &mut tape);
            tape.samples
        };
        let (one, many) = (render(1), render(50));
        let peak = |samples: &[Sample]| samples.iter().map(|sample| sample.norm()).fold(0.0, f32::max);
        assert!((peak(&many) - 0.9).abs() < 1e-5);
        let ratio = peak(&many) / peak(&one);
        assert!(one.iter().zip(&many).all(|(one, many)| (one * ratio - many).norm() < 1e-4));
    }
}
