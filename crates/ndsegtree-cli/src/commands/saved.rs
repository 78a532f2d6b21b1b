//! `info`, `render`, `export` and `reduce`, which show a saved grid.

use std::io::Write;
use std::path::Path;

use anyhow::{Context, Result, ensure};
use ndsegtree_io::front_end::Level;
use ndsegtree_io::grid::nodata::{Data, op_name};
use ndsegtree_io::picture;
use ndsegtree_io::read::grids::{has_extension, read_saved};
use ndsegtree_io::report::answerer::total;
use ndsegtree_io::report::reduce::{self, Reduction};
use ndsegtree_io::text::shape_text;
use ndsegtree_io::write::export;
use ndsegtree_io::write::files::{GridFile, PictureFile};

use super::inputs::read_grid;
use crate::args::{Export, Reduce, Render, axis_list};
use crate::terminal::Terminal;

pub fn info(path: &Path) -> Result<()> {
    let saved = read_saved(path)?;
    let (spec, boxes) = (saved.spec.clone(), saved.boxes.as_ref().map(|_| saved.values.len()));
    let (op, count_missing) =
        (op_name(&saved), || Data::of(&saved).iter().filter(Option::is_none).count());
    let missing = (saved.counts.is_some() && boxes.is_none()).then(count_missing);
    let total = total(saved).with_context(|| path.display().to_string())?;
    let mut lines = vec![format!("shape: {}", shape_text(&spec.shape)), format!("op: {op}")];
    lines.extend(spec.modulus.map(|modulus| format!("modulus: {modulus}")));
    lines.extend([format!("dtype: {}", spec.dtype), format!("storage: {}", spec.storage)]);
    lines.extend(boxes.map(|count| format!("boxes: {count}")));
    lines.extend(missing.map(|count| format!("cells with no data: {count}")));
    for (index, axis) in spec.coordinate_axes().iter().enumerate() {
        let name = if axis.name.is_empty() {
            String::new()
        } else {
            format!(" ({})", axis.name.escape_debug())
        };
        lines.push(format!("axis {index}{name}: {axis}"));
    }
    lines.push(format!("{op} of all cells: {total}"));
    Ok(writeln!(std::io::stdout(), "{}", lines.join("\n"))?)
}

pub fn render(args: &Render, terminal: &Terminal) -> Result<()> {
    let file = PictureFile::new(&args.output, &args.lengths.with(&[&args.grid]), None)?;
    let (saved, dates) = (read_grid(&args.grid, &args.lengths, terminal)?, args.dates.options());
    file.write(&picture::render(saved, args.op, &args.view.options(), &dates, terminal)?, terminal)
}

pub fn export(args: &Export, terminal: &Terminal) -> Result<()> {
    let inputs = args.lengths.with(&[&args.grid]);
    let file = export::Export::new(&args.output, &inputs, args.crs, args.rows.zeros, terminal)?;
    file.write(read_grid(&args.grid, &args.lengths, terminal)?, terminal)
}

pub fn reduce(args: &Reduce, terminal: &Terminal) -> Result<()> {
    ensure!(
        !has_extension(&args.output, "png"),
        "-o saves the grid: save it as .npz, and draw that with render"
    );
    let file = GridFile::new(&args.output, &args.lengths.with(&[&args.grid]), terminal)?;
    let reduction = Reduction {
        op: args.op.clone(),
        along: axis_list(&args.along),
        every: axis_list(&args.every),
        fold: axis_list(&args.fold),
    };
    let saved = read_grid(&args.grid, &args.lengths, terminal)?;
    let old_shape = shape_text(&saved.spec.shape);
    let reduced = reduce::reduce(saved, &reduction, terminal)?;
    let summary = format!("reduced a grid of {old_shape} to {}", shape_text(&reduced.spec.shape));
    file.save(reduced, args.rows.zeros, terminal)?;
    terminal.say(Level::Info, summary);
    Ok(())
}
