//! The sender against an output that keeps what it is given.

use super::*;
use crate::air::{Access, Modulator, Placement};
use crate::profile::Profile;
use crate::traffic::Crowd;
use crate::transmit::message::Packing;
use crate::transmit::plan::Planner;
use crate::transmit::{Pace, TransmitConfig};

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
fn a_host_that_falls_behind_postpones_packets_only_as_a_whole() {
    let waveform = Waveform::new(&Profile::default(), Access::Free, RATE_HZ / 2.0).unwrap();
    let config = TransmitConfig { interval_s: Some(0.1), ..TransmitConfig::new(Profile::default()) };
    let packing = Packing::new(&config).unwrap();
    let mut planner = Planner::new(&config, &waveform, packing.framing()).unwrap();
    let plans = [1, 2, 3].map(|byte| planner.plan(packing.check(vec![byte; 20]).unwrap()).unwrap());
    let mut tape = Tape { stumble_s: 0.3, ..Tape::default() };
    let mut sender = Sender::new(&waveform, 1.0, RATE_HZ, 0.0).unwrap();
    sender.run(plans.concat().into_iter().map(Poll::Ready), &mut tape, &Stop::new(&AtomicBool::new(false))).unwrap();
    assert_eq!((sender.sent.messages, sender.sent.postponements), (3, 2));
    for packet in tape.marks.chunks(plans[0].len()) {
        let delays_s: Vec<_> = packet.iter().map(|(burst, start_s)| start_s - burst.start_s).collect();
        assert!(delays_s.iter().all(|delay_s| (delay_s - delays_s[0]).abs() < 1e-9), "{delays_s:?}");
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
