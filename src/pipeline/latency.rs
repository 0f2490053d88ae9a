//! Time from the end of a burst to its output.

use std::time::Duration;

use serde::Serialize;

/// Buckets are one millisecond wide up to here, and a tenth of a second beyond, where narrow bursts' segments end.
const FINE_MS: u64 = 2000;
const COARSE_MS: u64 = 100;
/// They reach half a minute. The last takes everything later, which no live receiver should reach.
const BUCKETS: usize = 2282;

/// Percentiles of the time from the end of a burst to its output, rounded up to a millisecond, or beyond two seconds
/// to a tenth of one.
#[derive(Clone, Copy, Debug, PartialEq, Serialize)]
#[non_exhaustive]
pub struct Latency {
    /// Messages measured.
    pub count: u64,
    /// The median.
    pub p50_ms: f64,
    /// Nine messages in ten took no longer.
    pub p90_ms: f64,
    /// 99 messages in 100 took no longer.
    pub p99_ms: f64,
    /// The slowest message.
    pub max_ms: f64,
}

/// Every latency seen, in fixed memory.
#[derive(Clone, Debug)]
pub struct LatencyHistogram {
    /// Each counts latencies above the edge of the one before, and up to its own.
    buckets: Vec<u64>,
    sum: Duration,
    max_ms: u64,
}

impl Default for LatencyHistogram {
    fn default() -> Self {
        Self { buckets: vec![0; BUCKETS], sum: Duration::ZERO, max_ms: 0 }
    }
}

impl LatencyHistogram {
    pub(super) fn add(&mut self, latency: Duration) {
        let ms = latency.as_micros().div_ceil(1000) as u64;
        self.buckets[bucket(ms)] += 1;
        self.sum += latency;
        self.max_ms = self.max_ms.max(ms);
    }

    /// Messages measured.
    pub fn count(&self) -> u64 {
        self.buckets.iter().sum()
    }

    /// Messages that took at most `ms` milliseconds, which must be a bucket's edge.
    pub fn count_within(&self, ms: usize) -> u64 {
        self.buckets[..=bucket(ms as u64)].iter().sum()
    }

    /// All latencies added up.
    pub fn sum(&self) -> Duration {
        self.sum
    }

    pub(super) fn percentiles(&self) -> Option<Latency> {
        let count = self.count();
        let percentile = |percent: u64| {
            let mut seen = 0;
            let bucket = self.buckets[..BUCKETS - 1].iter().position(|&in_bucket| {
                seen += in_bucket;
                seen * 100 >= count * percent
            });
            bucket.map_or(self.max_ms, |bucket| edge_ms(bucket).min(self.max_ms)) as f64
        };
        (count > 0).then(|| Latency {
            count,
            p50_ms: percentile(50),
            p90_ms: percentile(90),
            p99_ms: percentile(99),
            max_ms: self.max_ms as f64,
        })
    }
}

fn bucket(ms: u64) -> usize {
    ((ms.min(FINE_MS) + ms.saturating_sub(FINE_MS).div_ceil(COARSE_MS)) as usize).min(BUCKETS - 1)
}

fn edge_ms(bucket: usize) -> u64 {
    (bucket as u64).min(FINE_MS) + (bucket as u64).saturating_sub(FINE_MS) * COARSE_MS
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn percentiles_match_a_sorted_list() {
        let mut histogram = LatencyHistogram::default();
        assert_eq!(histogram.percentiles(), None);
        for ms in (1..=200).rev() {
            histogram.add(Duration::from_micros(ms * 1000 - 300));
        }
        let expected = Latency { count: 200, p50_ms: 100.0, p90_ms: 180.0, p99_ms: 198.0, max_ms: 200.0 };
        assert_eq!(histogram.percentiles(), Some(expected));
        assert_eq!(histogram.count_within(50), 50);
    }

    #[test]
    fn long_latencies_are_not_understated() {
        let mut histogram = LatencyHistogram::default();
        [2450, 90_000].into_iter().for_each(|ms| histogram.add(Duration::from_millis(ms)));
        let Latency { p50_ms, p90_ms, .. } = histogram.percentiles().unwrap();
        assert_eq!((p50_ms, p90_ms), (2500.0, 90_000.0));
    }
}
