//! From cells back to coordinates, as text.

use super::cells::Axis;
use super::scale::Scale;
use super::time;
use crate::algebra::Scalar;

impl Axis {
    /// The coordinate of a place measured in cells.
    pub fn label(&self, cells: f64) -> String {
        match self.scale {
            Scale::Index => (cells as i128).to_string(),
            Scale::Extent { lo, hi } => {
                let share = cells / self.len.unwrap_or(1).max(1) as f64;
                let at = lo * (1.0 - share) + hi * share;
                // Fifteen digits hide the rounding of the line above.
                let rounded = format!("{at:.14e}").parse().unwrap_or(f64::NAN);
                Scalar::Float(rounded).compact().to_string()
            }
            Scale::Time { start, step } => {
                time::show(i128::from(start) + cells as i128 * i128::from(step), step)
            }
        }
    }

    /// A coordinate that names a cell: its middle on an extent, and otherwise its start.
    pub fn label_of_cell(&self, cell: usize) -> String {
        let within = if matches!(self.scale, Scale::Extent { .. }) { 0.5 } else { 0.0 };
        self.label(cell as f64 + within)
    }
}
