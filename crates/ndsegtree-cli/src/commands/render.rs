//! `render`: a saved grid as a picture.

use std::io::Write;

use anyhow::Result;

use super::files;
use crate::args::Render;
use crate::exact::Exact;
use crate::picture;

pub fn render(options: &Render) -> Result<()> {
    files::check_outputs(None, Some(&options.output), &[Some(&options.grid)])?;
    let mut saved = files::read(&options.grid)?;
    files::change_op(&mut saved, options.op)?;
    let png = picture::draw(&Exact::load(saved, None)?.into_drawable()?, &options.view)?;
    files::write(&options.output, |out| out.write_all(&png))
}
