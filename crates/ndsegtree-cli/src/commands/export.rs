//! `export`: a saved grid's cells, for another program.

use anyhow::{Context, Result, ensure};

use super::files;
use super::outputs::GridFile;
use crate::args::Export;
use crate::exact::Exact;
use crate::export::Format;

pub fn export(options: &Export) -> Result<()> {
    let format = Format::of(&options.output);
    ensure!(
        format.is_some(),
        "{}: the name tells the format, so it should end in .npy, .csv, .tif or .bedgraph",
        options.output.display()
    );
    let file = GridFile::new(&options.output, &[&options.grid])?;
    let mut saved = files::read(&options.grid)?;
    if let Some(crs) = &options.crs {
        if format != Some(Format::GeoTiff) {
            note!("warning: --crs has no effect, since only a GeoTIFF holds one");
        }
        let mut axes = saved.spec.coordinate_axes();
        crs.set_on(&mut axes)?;
        saved.spec.set_axes(&axes);
    }
    // Boxes may pile up past the type that they were saved in.
    if saved.boxes.is_some() {
        saved = Exact::load(saved, None)
            .with_context(|| options.grid.display().to_string())?
            .into_saved()?;
    }
    file.save(saved)
}
