//! From values to colours, and the key that explains them.

use anyhow::Result;

use super::canvas::Colour;
use super::colormap::Colormap;
use super::plane::PlotValues;
use super::range::{self, Range};
use super::ticks::{self, Tick};
use crate::memory;
use crate::options::View;

/// For cells that have no place on the scale. It is darker where the scale is pale itself.
const BLANK: Colour = [236; 3];
const DARK_BLANK: Colour = [190, 184, 176];
/// With no more whole values than this, each has its own block on the bar.
const MOST_LEVELS: f64 = 12.0;

pub struct Colours {
    map: Colormap,
    range: Range,
    /// Whether zero means that nothing is there, as in a count. It is then kept off the bar.
    zero_is_blank: bool,
    /// Whether some values lie past each end.
    passed: [bool; 2],
    pub blank: Colour,
    /// What a blank cell means, if there are any.
    pub blank_label: Option<&'static str>,
}

/// The least and the greatest of some values in order, but for a few that lie far beyond the rest and would leave
/// those all in one colour.
fn without_outliers(values: &[f64]) -> [f64; 2] {
    let at = |share: f64| values[(share * (values.len() - 1) as f64).round() as usize];
    let (least, low, high, most) = (at(0.0), at(0.01), at(0.99), at(1.0));
    let is_far = |gap: f64| low < high && gap > 2.0 * (high - low);
    [if is_far(low - least) { low } else { least }, if is_far(most - high) { high } else { most }]
}

impl Colours {
    pub fn new(plane: &PlotValues, view: &View) -> Result<Self> {
        let has = |test: fn(&f64) -> bool| plane.values.iter().any(test);
        let (has_negatives, has_zeros) = (has(|&value| value < 0.0), has(|&value| value == 0.0));
        let zero_is_blank = view.log || plane.zero_is_untouched && has_zeros && !has_negatives;
        let is_shown = |value: &f64| value.is_finite() && (*value > 0.0 || !zero_is_blank);
        let mut values = memory::collect(plane.values.iter().copied())?;
        values.retain(is_shown);
        values.sort_unstable_by(f64::total_cmp);
        if values.is_empty() {
            values.push(1.0);
        }
        let (least, most) = (values[0], values[values.len() - 1]);

        let given = range::given(view)?;
        let [lo, hi] =
            given.unwrap_or(if view.log { [least, most] } else { without_outliers(&values) });
        let diverges = least < 0.0 && most >= 0.0 && given.is_none_or(|[lo, hi]| lo == -hi);
        let ends = if diverges { [lo.min(-hi), hi.max(-lo)] } else { [lo, hi] };
        let map = view.colormap.unwrap_or(if diverges {
            Colormap::DIVERGING
        } else {
            Colormap::SEQUENTIAL
        });
        let is_pale = |share: &f64| map.at(*share).iter().all(|&part| part > 200);
        let blank_label =
            match (has(|value| value.is_nan()), zero_is_blank && (has_zeros || has_negatives)) {
                (false, false) => None,
                (true, false) => Some("none"),
                (true, true) => Some(if has_negatives { "≤0, none" } else { "0, none" }),
                (false, true) => Some(if has_negatives { "≤0" } else { "0" }),
            };
        Ok(Self {
            map,
            range: Range { ends, is_log: view.log, is_whole: plane.is_whole() },
            zero_is_blank,
            passed: [least < ends[0], most > ends[1]],
            blank: if [0.0, 0.5, 1.0].iter().any(is_pale) { DARK_BLANK } else { BLANK },
            blank_label,
        })
    }

    pub fn is_blank(&self, value: f64) -> bool {
        value.is_nan() || self.zero_is_blank && value <= 0.0
    }

    pub fn colour(&self, value: f64) -> Colour {
        if self.is_blank(value) { self.blank } else { self.map.at(self.range.share(value)) }
    }

    /// Each value that there can be, if they are few.
    pub fn levels(&self) -> Option<Vec<f64>> {
        let [lo, hi] = self.range.ends;
        let are_few =
            self.range.is_whole && lo.fract() == 0.0 && hi.fract() == 0.0 && hi - lo < MOST_LEVELS;
        let levels = (0..=(hi - lo) as usize).map(|step| lo + step as f64);
        (are_few || lo == hi).then(|| {
            levels.filter(|&level| level > 0.0 || !self.zero_is_blank || lo == hi).collect()
        })
    }

    /// The colour at a fraction of the way up the bar.
    pub fn on_bar(&self, share: f64) -> Colour {
        match self.levels().filter(|levels| !levels.is_empty()) {
            Some(levels) => {
                self.colour(levels[((share * levels.len() as f64) as usize).min(levels.len() - 1)])
            }
            None => self.map.at(share),
        }
    }

    /// A value's label, which shows if it is an end that others pass.
    fn label(&self, value: f64, digits: usize) -> String {
        let [lo, hi] = self.range.ends;
        let mark = match self.passed {
            [true, _] if value == lo => "≤",
            [_, true] if value == hi => "≥",
            _ if value == 0.0 && self.zero_is_blank => ">",
            _ => "",
        };
        format!("{mark}{}", ticks::label(value, digits))
    }

    /// Up to about `count` labels for the bar, with both of its ends.
    pub fn ticks(&self, count: usize) -> Vec<Tick> {
        if let Some(levels) = self.levels() {
            let tick = |(at, &level): (usize, &f64)| {
                ((at as f64 + 0.5) / levels.len() as f64, self.label(level, 7))
            };
            return levels.iter().enumerate().map(tick).collect();
        }
        let ([lo, hi], room) = (self.range.ends, 0.5 / count.max(1) as f64);
        let is_clear = |(share, label): &Tick| {
            (room..1.0 - room).contains(share) && !(self.zero_is_blank && label == "0")
        };
        // Enough digits to tell the ends apart.
        let digits =
            ((lo.abs().max(hi.abs()) / (hi - lo)).log10().ceil().clamp(0.0, 12.0)) as usize + 2;
        let digits = digits.max(if self.range.is_whole { 7 } else { 3 });
        let ends = [(0.0, self.label(lo, digits)), (1.0, self.label(hi, digits))];
        self.range.ticks(count).into_iter().filter(is_clear).chain(ends).collect()
    }
}
