//! `info`, `render` and `export`, which show a saved grid.

use std::io::Write;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use ndsegtree_io::axes::advice::check_dates;
use ndsegtree_io::front_end::Level;
use ndsegtree_io::grid::working::WorkingGrid;
use ndsegtree_io::picture;
use ndsegtree_io::read::grids::read_saved;
use ndsegtree_io::report::other_op::change_op;
use ndsegtree_io::text::shape_text;
use ndsegtree_io::write::files::{GridFile, PictureFile};
use ndsegtree_io::write::format::ExportFormat;

use crate::args::{Export, Render};
use crate::terminal::Terminal;

pub fn info(path: &Path) -> Result<()> {
    let saved = read_saved(path)?;
    let (spec, boxes) = (saved.spec.clone(), saved.boxes.as_ref().map(|_| saved.values.len()));
    let total = WorkingGrid::load(saved, None).with_context(|| path.display().to_string())?.total();
    let mut lines = vec![format!("shape: {}", shape_text(&spec.shape)), format!("op: {}", spec.op)];
    lines.extend(spec.modulus.map(|modulus| format!("modulus: {modulus}")));
    lines.extend([format!("dtype: {}", spec.dtype), format!("storage: {}", spec.storage)]);
    lines.extend(boxes.map(|count| format!("boxes: {count}")));
    for (index, axis) in spec.coordinate_axes().iter().enumerate() {
        let name = if axis.name.is_empty() {
            String::new()
        } else {
            format!(" ({})", axis.name.escape_debug())
        };
        lines.push(format!("axis {index}{name}: {axis}"));
    }
    lines.push(format!("{} of all cells: {total}", spec.op));
    Ok(writeln!(std::io::stdout(), "{}", lines.join("\n"))?)
}

pub fn render(args: &Render, terminal: &Terminal) -> Result<()> {
    let file = PictureFile::new(&args.output, &[&args.grid], None)?;
    let (mut saved, dates) = (read_saved(&args.grid)?, args.dates.options());
    check_dates(&dates, &[], &saved.spec.coordinate_axes(), terminal)?;
    change_op(&mut saved, args.op, terminal)?;
    let grid = WorkingGrid::load(saved, None)?.into_drawable()?;
    file.write(&picture::draw(&grid, &args.view.options(), &dates, None, terminal)?, terminal)
}

pub fn export(args: &Export, terminal: &Terminal) -> Result<()> {
    let format = ExportFormat::of(&args.output);
    ensure!(
        format.is_some(),
        "{}: the name tells the format, so it should end in .npy, .csv, .tif or .bedgraph",
        args.output.display()
    );
    let file = GridFile::new(&args.output, &[&args.grid], terminal)?;
    let mut saved = read_saved(&args.grid)?;
    if let Some(crs) = &args.crs {
        if format != Some(ExportFormat::GeoTiff) {
            terminal
                .say(Level::Warning, "--crs has no effect, since only a GeoTIFF holds one".into());
        }
        let mut axes = saved.spec.coordinate_axes();
        crs.set_on(&mut axes)?;
        saved.spec.set_axes(&axes);
    }
    // Boxes may add up past the type that they were saved in.
    if saved.boxes.is_some() {
        let grid =
            WorkingGrid::load(saved, None).with_context(|| args.grid.display().to_string())?;
        saved = grid.into_saved(terminal)?;
    }
    file.save(saved, terminal)
}
