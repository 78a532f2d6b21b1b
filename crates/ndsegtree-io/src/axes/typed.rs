//! Boxes, shapes and intervals as they are typed on the command line or in a script, such as
//! `10:20,5:,7`.

use std::ops::Range;

use anyhow::{Context, Result, ensure};
use ndsegtree_axes::{Axis, End, Placer, Point, Rules, Scale, in_message, time};

use super::advice::{self, Job, UnknownLabels, advise};
use crate::options::Given;
use crate::text::quoting;

/// The start and the end of one axis's part of a box. Either may be open.
type TypedRange = (Option<Point>, Option<End>);

pub fn moment(given: &Given, dates: &time::Reader) -> Result<time::Moment> {
    given.moment(dates).map_err(|fault| advice::bad_date(&given.to_string(), fault))
}

/// A position on an axis, or `None` if it is left open.
fn point(axis: &Axis, given: &Given, dates: &time::Reader) -> Result<Option<Point>> {
    if given.is_blank() {
        return Ok(None);
    }
    Ok(Some(match axis.scale {
        Scale::Labels => {
            let label = given.to_string();
            let cell = axis.cell_of(&label).or_else(|| axis.cell_of(&quoting::label_in(&label)));
            Point::Index(cell.context("the grid has no such label")? as i128)
        }
        Scale::Time { .. } => Point::Time(moment(given, dates)?),
        _ => axis.point(given.number()?, 0).map_err(advise)?,
    }))
}

/// Reads one axis's part of a box. In text, `..` can stand for the colon.
fn ends(axis: &Axis, given: &Given, dates: &time::Reader) -> Result<TypedRange> {
    let slice = |[lo, hi]: &[Given; 2]| -> Result<TypedRange> {
        Ok((point(axis, lo, dates)?, point(axis, hi, dates)?.map(End::Before)))
    };
    let single = || -> Result<TypedRange> {
        let only = point(axis, given, dates)?.context("it is empty: write : for a whole axis")?;
        Ok((Some(only), Some(End::Same)))
    };
    let text = match given {
        Given::Text(text) => text,
        Given::Slice(both) => return slice(both),
        _ => return single(),
    };
    let between = |(lo, hi): (&str, &str)| slice(&[lo.into(), hi.into()]);
    if !axis.is_time() && !axis.has_labels() {
        return text.split_once(':').or_else(|| text.split_once("..")).map_or_else(single, between);
    }
    // Timestamps and labels have colons of their own, so try each one.
    single().or_else(|error| match text.split_once("..") {
        Some(both) => between(both),
        None => {
            let mut colons = text.match_indices(':').take(8);
            colons.find_map(|(at, _)| between((&text[..at], &text[at + 1..])).ok()).ok_or(error)
        }
    })
}

/// Divides a box at its commas so that each axis can read its part. Dates and labels have commas of
/// their own.
fn readable_parts<'a>(axes: &[Axis], text: &'a str, dates: &time::Reader) -> Option<Vec<&'a str>> {
    /// As in `Sunday, July 13, 2025, 14:30:05,5`, at both ends of a range.
    const MOST_COMMAS: usize = 8;
    let (axis, others) = axes.split_first()?;
    let is_readable = |part: &str| {
        ends(axis, &part.into(), dates).is_ok_and(|(start, end)| axis.cells(start, end).is_ok())
    };
    if others.is_empty() {
        return is_readable(text).then(|| vec![text]);
    }
    let commas = if axis.is_time() || axis.has_labels() { MOST_COMMAS } else { 0 };
    let cuts = text.match_indices(',').take(commas + 1).map(|(cut, _)| cut);
    cuts.filter(|&cut| is_readable(&text[..cut])).find_map(|cut| {
        let rest = readable_parts(others, &text[cut + 1..], dates)?;
        Some([vec![&text[..cut]], rest].concat())
    })
}

/// The part of a box for each axis.
fn parts<'a>(axes: &[Axis], text: &'a str, dates: &time::Reader) -> Result<Vec<&'a str>> {
    let parts: Vec<_> = text.split(',').collect();
    if parts.len() == axes.len() {
        return Ok(parts);
    }
    let has_dates = axes.iter().any(Axis::is_time);
    readable_parts(axes, text, dates).with_context(|| {
        let doubt =
            if has_dates && parts.len() > axes.len() { ", or a bad date or range" } else { "" };
        format!("the grid has {} axes, but the box has {}{doubt}", axes.len(), parts.len())
    })
}

/// Reads typed boxes into a placer.
pub struct BoxParser {
    pub placer: Placer,
    pub unknown: UnknownLabels,
    dates: time::Reader,
    job: Job,
}

impl BoxParser {
    pub fn new(axes: Vec<Axis>, rules: Rules, dates: time::Reader, job: Job) -> Self {
        Self { placer: Placer::new(axes, rules), unknown: UnknownLabels::default(), dates, job }
    }

    /// Sets the placer's next box on one axis.
    pub fn set_axis(&mut self, index: usize, given: &Given) -> Result<()> {
        let axis = &self.placer.axes()[index];
        match ends(axis, given, &self.dates) {
            Err(_) if axis.has_labels() && !given.is_blank() => {
                let label = given.to_string();
                ensure!(self.job == Job::Query, "{label:?} is not among the {axis}");
                self.unknown.add(axis, &label, self.placer.rules().clip)?;
                self.placer.set_nothing(index);
                Ok(())
            }
            read => {
                let (start, end) = read?;
                let placed = self.placer.set(index, start, end);
                placed.map_err(|error| advice::misfit(&self.placer.axes()[index], error, self.job))
            }
        }
    }

    /// Sets the placer's next box. One that is no text may leave out its last axes, which are then whole.
    pub fn set(&mut self, given: &Given) -> Result<()> {
        let mut set_all = || {
            let rank = self.placer.axes().len();
            let mut parts = match given {
                Given::Text(text) => parts(self.placer.axes(), text, &self.dates)?
                    .into_iter()
                    .map(Given::from)
                    .collect(),
                other => other.clone().items(&[]),
            };
            ensure!(
                parts.len() <= rank,
                "the grid has {rank} axes, but the box has {}",
                parts.len()
            );
            parts.resize(rank, Given::Slice(Box::default()));
            for (index, part) in parts.iter().enumerate() {
                self.set_axis(index, part).with_context(|| format!("axis {index}"))?;
            }
            anyhow::Ok(())
        };
        set_all()
            .with_context(|| format!("box {}", in_message(&format!("{:.80}", given.to_string()))))
    }

    /// The cells of the box that has been set, or `None` if it crosses the seam of an axis that wraps.
    pub fn ends(&mut self) -> Option<Vec<[i64; 2]>> {
        let rank = self.placer.axes().len();
        let mut parts = self.placer.parts();
        let (Some((ends, _)), None) = (parts.next(), parts.next()) else { return None };
        Some(ends[..rank].to_vec())
    }

    /// The same, for axes that no box can leave.
    pub fn cells(&mut self) -> Option<Vec<Range<usize>>> {
        Some(self.ends()?.iter().map(|&[lo, hi]| lo as usize..hi as usize).collect())
    }
}
