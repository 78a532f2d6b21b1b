//! `info`: what a saved grid is.

use std::io::Write;
use std::path::Path;

use anyhow::{Context, Result};
use ndsegtree::any::Scale;
use ndsegtree::axis::time;

use super::files;
use crate::batch::Boxes;
use crate::exact::Exact;
use crate::plan::shape;

/// The aggregate of the whole grid.
pub fn total(grid: &Exact) -> String {
    let answer = grid.query(&Boxes::whole(&grid.spec().shape)).and_then(|answers| answers.get(0));
    answer.map_or_else(|_| "too large to be exact".into(), |total| total.compact().to_string())
}

pub fn info(path: &Path) -> Result<()> {
    let saved = files::read(path)?;
    let (spec, boxes) = (saved.spec.clone(), saved.boxes.as_ref().map(|_| saved.values.len()));
    let total = total(&Exact::load(saved, None).with_context(|| path.display().to_string())?);
    let mut lines = vec![format!("shape: {}", shape(&spec)), format!("op: {}", spec.op)];
    lines.extend(spec.modulus.map(|modulus| format!("modulus: {modulus}")));
    lines.extend([format!("dtype: {}", spec.dtype), format!("storage: {}", spec.storage)]);
    lines.extend(boxes.map(|count| format!("boxes: {count}")));
    for (index, (axis, info)) in spec.coordinate_axes().iter().zip(&spec.axes).enumerate() {
        let (from, to) = (axis.label(0.0), axis.label(spec.shape[index] as f64));
        let scale = match info.scale {
            Scale::Extent { .. } => format!("extent {from}:{to}"),
            Scale::Time { step, .. } => {
                format!("time {from}..{to}, {} a cell", time::show_width(step))
            }
            _ => format!("indices 0:{}", spec.shape[index]),
        };
        let name = if info.name.is_empty() {
            String::new()
        } else {
            format!(" ({})", info.name.escape_debug())
        };
        lines.push(format!("axis {index}{name}: {scale}"));
    }
    lines.push(format!("{} of all cells: {total}", spec.op));
    Ok(writeln!(std::io::stdout(), "{}", lines.join("\n"))?)
}
