//! From values to colours.

use anyhow::{Context, Result, ensure};

use super::canvas::Colour;
use super::plane::Plane;
use super::ticks;
use crate::args::View;
use crate::typed::interval;

/// For cells that have no place on the scale.
pub const BLANK: Colour = [236; 3];

/// The colour at a fraction of the way up the bar.
pub fn shade(share: f64) -> Colour {
    colorous::VIRIDIS.eval_continuous(share).into_array()
}

pub struct Colours {
    log: bool,
    zero_is_blank: bool,
    ends: [f64; 2],
    /// Whether some values lie past each end.
    passed: [bool; 2],
}

impl Colours {
    pub fn new(plane: &Plane, view: &View) -> Result<Self> {
        let mut colours = Self {
            log: view.log,
            zero_is_blank: plane.zero_is_blank,
            ends: [0.0; 2],
            passed: [false; 2],
        };
        let mut values: Vec<_> = plane
            .values
            .iter()
            .copied()
            .filter(|&value| value.is_finite() && !colours.is_blank(value))
            .collect();
        values.sort_unstable_by(f64::total_cmp);
        let at = |share: f64| {
            values
                .get((share * values.len().saturating_sub(1) as f64).round() as usize)
                .map_or(1.0, |&value| value)
        };
        let (least, low, high, most) = (at(0.0), at(0.01), at(0.99), at(1.0));
        let (mut lo, mut hi) = (if plane.zero_is_blank && !view.log { 0.0 } else { least }, most);
        if let Some(range) = &view.range {
            (lo, hi) = interval(range).context("--range")?;
            ensure!(lo > 0.0 || !view.log, "with --log, --range must be positive");
        } else if !view.log && low < high {
            // A few cells far beyond the rest would leave all the others in one colour.
            hi = if most - high > 2.0 * (high - low) { high } else { hi };
            lo = if low - least > 2.0 * (high - low) { low } else { lo };
        }
        if lo >= hi {
            (lo, hi) =
                if lo == 0.0 { (0.0, 1.0) } else { (lo - lo.abs() / 2.0, hi + hi.abs() / 2.0) };
        }
        (colours.ends, colours.passed) = ([lo, hi], [least < lo, most > hi]);
        Ok(colours)
    }

    fn is_blank(&self, value: f64) -> bool {
        value.is_nan() || self.log && value <= 0.0 || self.zero_is_blank && value == 0.0
    }

    /// How far up the bar a value lies.
    pub fn share(&self, value: f64) -> Option<f64> {
        // Halved, so that no difference overflows.
        let [lo, hi, at] = [self.ends[0], self.ends[1], value]
            .map(|value| if self.log { value.ln() } else { value / 2.0 });
        (!self.is_blank(value)).then(|| ((at - lo) / (hi - lo)).clamp(0.0, 1.0))
    }

    pub fn colour(&self, value: f64) -> Colour {
        self.share(value).map_or(BLANK, shade)
    }

    /// Up to about `count` labels for the bar. Its top is always one, and shows if values pass it.
    pub fn ticks(&self, count: usize) -> Vec<(f64, String)> {
        let [lo, hi] = self.ends;
        let powers =
            if self.log { ticks::round(lo.log10(), hi.log10(), count, 1.0) } else { vec![] };
        let values = if powers.len() > 1 {
            powers.into_iter().map(|power| 10f64.powf(power)).collect()
        } else {
            ticks::round(lo, hi, count.min(8), 0.0)
        };
        let place = |value: f64| self.share(value).unwrap_or(0.0);
        let room = 0.4 / count.max(1) as f64;
        let inner = values.into_iter().filter(|&value| (room..1.0 - room).contains(&place(value)));
        // Enough digits to tell the ends apart.
        let digits =
            ((lo.abs().max(hi.abs()) / (hi - lo)).log10().ceil().clamp(0.0, 12.0)) as usize + 3;
        let end = |side: usize, mark: &str| {
            (
                side as f64,
                format!(
                    "{}{}",
                    if self.passed[side] { mark } else { "" },
                    ticks::label(self.ends[side], digits)
                ),
            )
        };
        inner
            .map(|value| (place(value), ticks::label(value, 12)))
            .chain([end(0, "<"), end(1, ">")])
            .collect()
    }
}
