//! The part of a grid that a picture shows.

use std::ops::Range;

use anyhow::{Context, Result, bail};
use ndsegtree_axes::{Axis, Rules, find_axis};

use super::view::View;
use crate::axes::advice::Job;
use crate::axes::names::title;
use crate::axes::typed::BoxParser;
use crate::front_end::Front;
use crate::grid::lengths;
use crate::options::Dates;

pub struct Window {
    /// The cells that are shown, on every axis.
    pub cells: Vec<Range<usize>>,
    /// The axis that runs down, if two are left, and the one that runs across, if any is.
    pub rows: Option<usize>,
    pub columns: Option<usize>,
    /// What has become of each of the others.
    pub notes: Vec<String>,
}

pub fn title_of(axes: &[Axis], axis: usize) -> String {
    Some(title(&axes[axis]))
        .filter(|title| !title.is_empty())
        .unwrap_or_else(|| format!("axis {axis}"))
}

impl Window {
    /// Whether each axis that is not shown has one cell.
    pub fn hides_no_cells(&self) -> bool {
        let is_shown = |axis: usize| [self.rows, self.columns].contains(&Some(axis));
        self.cells.iter().enumerate().all(|(axis, cells)| is_shown(axis) || cells.len() == 1)
    }

    pub fn new(axes: &[Axis], view: &View, dates: &Dates, front: Front) -> Result<Self> {
        let names: Vec<_> = axes.iter().map(|axis| axis.name.clone()).collect();
        let mut typed = BoxParser::new(axes.to_vec(), Rules::default(), dates.reader(), Job::Draw);
        let whole = vec![":"; axes.len()].join(",");
        typed.set(view.window.as_deref().unwrap_or(&whole)).context("--window")?;
        let (mut shown, mut notes) = (Vec::from_iter(0..axes.len()), Vec::new());
        for entry in &view.slice {
            let mut apply = || {
                let (axis, at) =
                    entry.split_once('=').context("write it as AXIS=AT, such as 0=17")?;
                let axis = find_axis(axis, &names)?;
                typed.set_axis(axis, at)?;
                notes.push(format!("at {} = {}", title_of(axes, axis), at.trim()));
                anyhow::Ok(axis)
            };
            let axis = apply().with_context(|| format!("--slice {entry}"))?;
            if !shown.contains(&axis) {
                warning!(front, "--slice {entry} overrides an earlier --slice of that axis");
            }
            shown.retain(|&other| other != axis);
        }
        let mut cells = typed.cells().context(
            "a picture cannot cross the seam of an axis that wraps: draw each side by itself",
        )?;
        lengths::cut_to_longest(axes, &mut cells);
        for entry in &view.along {
            let axis = find_axis(entry, &names).context("--along")?;
            notes.push(format!("along {}", title_of(axes, axis)));
            shown.retain(|&other| other != axis);
        }
        while shown.len() > 1 {
            // One label, such as a chromosome, is better named than drawn.
            let can_go = |&axis: &usize| {
                cells[axis].len() == 1 && (shown.len() > 2 || axes[axis].has_labels())
            };
            let Some(thin) = shown.iter().position(can_go) else { break };
            let axis = shown.remove(thin);
            notes.push(format!(
                "at {} = {}",
                title_of(axes, axis),
                axes[axis].label_of_cell(cells[axis].start)
            ));
        }
        let (rows, columns) = match shown[..] {
            [] => (None, None),
            [columns] => (None, Some(columns)),
            [rows, columns] => (Some(rows), Some(columns)),
            _ => bail!(
                "a picture has two axes, and {} are left: fix one with --slice AXIS=AT, or aggregate with --along AXIS",
                shown.len()
            ),
        };
        Ok(Self { cells, rows, columns, notes })
    }
}
