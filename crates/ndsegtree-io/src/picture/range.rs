//! The range of values that a bar of colours, or a chart's height, stands for.

use anyhow::{Result, ensure};

use super::ticks::{self, Tick};
use crate::options::{LOG, RANGE, ValueRange, View};

pub struct Range {
    pub ends: [f64; 2],
    pub is_log: bool,
    /// Whether only whole numbers get ticks.
    pub is_whole: bool,
}

/// The ends that the user asked for.
pub fn given(view: &View) -> Result<Option<[f64; 2]>> {
    let Some(ValueRange([lo, hi])) = view.range else { return Ok(None) };
    ensure!(lo > 0.0 || !view.log, "with {LOG}, {RANGE} must be positive");
    Ok(Some([lo, hi]))
}

impl Range {
    /// How far up a value lies, from 0 to 1. If the ends are the same, that is at the top.
    pub fn share(&self, value: f64) -> f64 {
        // Halved, so that no difference overflows.
        let [lo, hi, at] = [self.ends[0], self.ends[1], value]
            .map(|value| if self.is_log { value.max(0.0).ln() } else { value / 2.0 });
        if lo == hi { 1.0 } else { ((at - lo) / (hi - lo)).clamp(0.0, 1.0) }
    }

    /// Up to about `count` round values.
    pub fn ticks(&self, count: usize) -> Vec<Tick> {
        let [lo, hi] = self.ends;
        let powers =
            if self.is_log { ticks::round(lo.log10(), hi.log10(), count, 1.0) } else { vec![] };
        let values = match powers.len() {
            2.. => powers.into_iter().map(|power| 10f64.powf(power)).collect(),
            _ => ticks::round(lo, hi, count.min(8), self.is_whole.into()),
        };
        values.into_iter().map(|value| (self.share(value), ticks::label(value, 12))).collect()
    }
}
