//! `info`: what a saved grid is.

use std::io::Write;
use std::path::Path;

use anyhow::{Context, Result};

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
