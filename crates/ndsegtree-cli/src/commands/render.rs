//! `render`: a saved grid as a picture.

use anyhow::Result;

use super::files;
use super::other_op::change_op;
use super::outputs::PictureFile;
use crate::args::Render;
use crate::exact::Exact;
use crate::{axes, picture};

pub fn render(options: &Render) -> Result<()> {
    let file = PictureFile::new(&options.output, &[&options.grid], None)?;
    let mut saved = files::read(&options.grid)?;
    axes::check_dates(&options.dates, &[], &saved.spec.coordinate_axes())?;
    change_op(&mut saved, options.op)?;
    let grid = Exact::load(saved, None)?.into_drawable()?;
    file.write(&picture::draw(&grid, &options.view, &options.dates, None)?)
}
