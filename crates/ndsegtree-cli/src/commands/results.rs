//! What `build` and `update` make of a finished grid.

use anyhow::Result;

use super::info;
use super::outputs::{GridFile, PictureFile};
use crate::args::{Dates, View};
use crate::exact::Exact;
use crate::{picture, plan};

pub struct Results<'a> {
    pub file: Option<GridFile>,
    pub png: Option<PictureFile>,
    pub view: &'a View,
    pub dates: &'a Dates,
}

impl Results<'_> {
    /// Writes the grid last, so that any failure leaves a saved grid as it was.
    /// `quantity` is what its cells hold, if that is known.
    pub fn write(&self, grid: Exact, boxes: usize, quantity: Option<String>) -> Result<()> {
        let (total, held) = (info::total(&grid), grid.spec().clone());
        let file = self.file.as_ref();
        let saved = match &self.png {
            None => file.map(|_| grid.into_saved()).transpose()?,
            Some(png) => {
                let saved = file.map(|_| grid.saved()).transpose()?;
                png.write(&picture::draw(
                    &grid.into_drawable()?,
                    self.view,
                    self.dates,
                    quantity,
                )?)?;
                saved
            }
        };
        let spec = saved.as_ref().map_or(held, |saved| saved.spec.clone());
        if let Some((saved, file)) = saved.zip(file) {
            file.save(saved)?;
        }
        let noun = if boxes == 1 { "box" } else { "boxes" };
        note!(
            "{boxes} {noun} on a {} grid of {} ({}); {} of all cells: {total}",
            spec.storage,
            plan::shape(&spec),
            spec.dtype,
            spec.op
        );
        if file.is_none() && self.png.is_none() {
            note!("note: nothing was written: -o saves the grid, and --png draws it");
        }
        Ok(())
    }
}
