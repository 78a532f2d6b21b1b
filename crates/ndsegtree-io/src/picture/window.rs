//! The part of a grid that a picture shows.

use std::ops::Range;

use anyhow::{Context, Result, bail};
use ndsegtree_axes::{Axis, Rules};

use crate::axes::advice::Job;
use crate::axes::names::title;
use crate::axes::typed::BoxParser;
use crate::front_end::Front;
use crate::grid::lengths;
use crate::options::{AxisPosition, DRAW_ALONG, Dates, Given, SLICE, View, WINDOW};

pub struct ShownBox {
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

impl ShownBox {
    /// Whether each axis that is not shown has one cell.
    pub fn hides_no_cells(&self) -> bool {
        let is_shown = |axis: usize| [self.rows, self.columns].contains(&Some(axis));
        self.cells.iter().enumerate().all(|(axis, cells)| is_shown(axis) || cells.len() == 1)
    }

    pub fn new(axes: &[Axis], view: &View, dates: &Dates, front: Front) -> Result<Self> {
        let mut typed = BoxParser::new(axes.to_vec(), Rules::default(), dates.reader(), Job::Draw);

        typed.set(view.window.as_ref().unwrap_or(&Given::Nothing)).context(WINDOW)?;
        let (mut shown, mut notes) = (Vec::from_iter(0..axes.len()), Vec::new());
        for AxisPosition(entry) in &view.slice {
            let mut apply = || {
                let axis = entry.axis.find(axes)?;
                typed.set_axis(axis, &entry.value)?;
                notes.push(format!("at {} = {}", title_of(axes, axis), entry.value));
                anyhow::Ok(axis)
            };
            let axis = apply().with_context(|| SLICE.with(entry))?;
            if !shown.contains(&axis) {
                warning!(front, "{} overrides an earlier {SLICE} of that axis", SLICE.with(entry));
            }
            shown.retain(|&other| other != axis);
        }
        let mut cells = typed.cells().context(
            "a picture cannot cross the seam of an axis that wraps: draw each side by itself",
        )?;
        lengths::cut_to_longest(axes, &mut cells);
        for entry in &view.along {
            let axis = entry.find(axes).context(DRAW_ALONG)?;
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
                "a picture has two axes, and {} are left: fix one with {}, or aggregate with {}",
                shown.len(),
                SLICE.with("AXIS=AT"),
                DRAW_ALONG.with("AXIS")
            ),
        };
        Ok(Self { cells, rows, columns, notes })
    }
}
