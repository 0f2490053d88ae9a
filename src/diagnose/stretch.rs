//! Keeps the few parts of a stretch that are likeliest to hold a burst.
//!
//! This runs on the thread that reads the source, so it only copies samples and sums their power. After a message it
//! does not even that.

use std::sync::Arc;

use super::excerpt::Excerpt;
use super::trial::{Settings, Stored};
use super::types;
use crate::Sample;
use crate::iq::Chunk;

/// A block lasts this long, within these numbers of samples, but holds two bursts if the larger limit allows.
const BLOCK_S: f64 = 0.04;
const BLOCK_LENS: (usize, usize) = (1 << 15, 1 << 17);
const LONGEST_BLOCK_LEN: usize = 1 << 19;
/// How many blocks are kept for being the loudest, and for having the sharpest rise and fall. Each keeps its neighbours.
const LOUDEST: usize = 2;
const SHARPEST: usize = 3;
/// Nothing is kept for this long after a message.
const REST_S: f64 = 1.0;

struct Block {
    excerpt: Excerpt,
    loudness: f64,
    sharpness: f64,
}

/// A block's score, then the block between its neighbours.
type Kept = (f64, Vec<Arc<Block>>);

/// What was kept of a stretch.
#[derive(Clone, Default)]
pub(super) struct Stretch {
    loudest: Vec<Kept>,
    sharpest: Vec<Kept>,
}

impl Stretch {
    fn offer(&mut self, block: &Block, with_neighbours: &[Arc<Block>]) {
        for (kept, most, score) in
            [(&mut self.loudest, LOUDEST, block.loudness), (&mut self.sharpest, SHARPEST, block.sharpness)]
        {
            kept.insert(kept.partition_point(|other| other.0 >= score), (score, with_neighbours.to_vec()));
            kept.truncate(most);
        }
    }

    /// The kept blocks, joined where they follow each other.
    pub(super) fn excerpts(&self) -> Vec<Excerpt> {
        let mut blocks: Vec<_> = self.loudest.iter().chain(&self.sharpest).flat_map(|kept| &kept.1).collect();
        blocks.sort_by_key(|block| block.excerpt.position);
        blocks.dedup_by_key(|block| block.excerpt.position);
        let mut excerpts: Vec<Excerpt> = Vec::new();
        for block in blocks {
            match excerpts.last_mut() {
                Some(last) if last.end() == block.excerpt.position => last.append(&block.excerpt),
                _ => excerpts.push(block.excerpt.clone()),
            }
        }
        excerpts
    }
}

pub(super) struct Collector {
    rate_hz: f64,
    stored: Option<Stored>,
    block_len: usize,
    /// Power is summed over this many samples: half a burst.
    step_len: usize,
    /// Its position and count of bytes are kept up even while it stays empty.
    filling: Excerpt,
    /// The last block, which waits for its later neighbour, and the one before.
    recent: Vec<Arc<Block>>,
    stretch: Stretch,
    collected: u64,
    resting_until: u64,
}

impl Collector {
    pub(super) fn new(settings: &Settings) -> Self {
        let (rate_hz, burst_len) = (settings.receiver.rate_hz, super::trial::burst_len(&settings.receiver));
        let usual_len = ((BLOCK_S * rate_hz) as usize).clamp(BLOCK_LENS.0, BLOCK_LENS.1);
        let block_len = usual_len.max(burst_len.saturating_mul(2)).min(LONGEST_BLOCK_LEN);
        Self {
            rate_hz,
            stored: settings.stored,
            block_len,
            step_len: (burst_len / 2).clamp(1, block_len / 4),
            filling: Excerpt::default(),
            recent: Vec::new(),
            stretch: Stretch::default(),
            collected: 0,
            resting_until: 0,
        }
    }

    /// Takes a chunk, and the `bytes` that it was read from.
    pub(super) fn add(&mut self, chunk: &Chunk, bytes: &[u8]) {
        if let Some(gap) = chunk.gap {
            self.close_run();
            self.filling.position = self.filling.position.saturating_add(gap.lost);
        }
        let Some(samples) = chunk.channels.first() else { return };
        if self.filling.position < self.resting_until {
            self.filling.position += samples.len() as u64;
            self.filling.bytes_before += bytes.len() as u64;
            return;
        }
        self.filling.samples.extend_from_slice(samples);
        self.filling.bytes.extend_from_slice(bytes);
        self.collected += samples.len() as u64;
        if self.filling.samples.len() >= self.block_len {
            self.close_block();
        }
    }

    /// Seconds of signal in this stretch.
    pub(super) fn collected_s(&self) -> f64 {
        self.collected as f64 / self.rate_hz
    }

    /// Ends the stretch.
    pub(super) fn take(&mut self) -> Stretch {
        self.close_run();
        self.collected = 0;
        std::mem::take(&mut self.stretch)
    }

    /// Forgets the stretch, which gave a message, and keeps nothing for a while.
    pub(super) fn rest(&mut self) {
        self.cut();
        (self.recent, self.stretch, self.collected) = Default::default();
        self.resting_until = self.filling.position + (REST_S * self.rate_hz) as u64;
    }

    /// Takes what has been filled, and starts after it.
    fn cut(&mut self) -> Excerpt {
        let Excerpt { bytes_before, ref bytes, .. } = self.filling;
        let (position, bytes_before) = (self.filling.end(), bytes_before + bytes.len() as u64);
        std::mem::replace(&mut self.filling, Excerpt { position, bytes_before, ..Excerpt::default() })
    }

    fn close_block(&mut self) {
        let mut excerpt = self.cut();
        if excerpt.samples.is_empty() {
            return;
        }
        let (loudness, mut sharpness) = score(&excerpt.samples, self.step_len);
        if let Some(stored) = self.stored {
            excerpt.likelier_types = types::likelier(stored.format, &excerpt.bytes, excerpt.bytes_before);
            // Read as the wrong type, a burst may not stand out at all.
            if let Some(&format) = excerpt.likelier_types.first() {
                sharpness = sharpness.max(score(&excerpt.read_as(format, stored.channels).samples, self.step_len).1);
            }
        }
        self.recent.push(Arc::new(Block { excerpt, loudness, sharpness }));
        if let [.., middle, _] = &self.recent[..] {
            self.stretch.offer(middle, &self.recent);
        }
        self.recent.drain(..self.recent.len().saturating_sub(2));
    }

    /// Offers the last block too, which will have no later neighbour.
    fn close_run(&mut self) {
        self.close_block();
        if let Some(last) = self.recent.last() {
            self.stretch.offer(last, &self.recent);
        }
        self.recent.clear();
    }
}

/// The highest power of a step, and its highest ratio to the steps a burst and a half to either side.
fn score(samples: &[Sample], step_len: usize) -> (f64, f64) {
    const APART: usize = 3;
    let power = |sample: &Sample| f64::from(sample.re).powi(2) + f64::from(sample.im).powi(2);
    let steps: Vec<f64> = samples.chunks_exact(step_len).map(|step| step.iter().map(power).sum()).collect();
    let loudness = steps.iter().copied().fold(0.0, f64::max);
    let ratios = steps.iter().enumerate().map(|(index, step)| {
        let beside = [index.wrapping_sub(APART), index + APART].into_iter().filter_map(|index| steps.get(index));
        step / (beside.copied().reduce(f64::max).unwrap_or(loudness) + 1e-6 * loudness)
    });
    (loudness, ratios.fold(0.0, f64::max))
}
