//! Columns of `float32` and `float16`, whose rounding is judged at their own precision.

use ndsegtree_axes::{Axis, Form, Scale};

use super::column::{Column, Items};

/// The furthest that a coordinate is moved, in cells, however coarse its precision.
const MOST_MOVE: f64 = 0.05;

/// The nearest number that has so many binary digits.
#[inline(always)]
pub fn rounded(number: f64, precision: u32) -> f64 {
    // Veltkamp's splitting, whose high part is the rounded number.
    let scaled = number * ((1u64 << (f64::MANTISSA_DIGITS - precision)) + 1) as f64;
    let is_split = precision < f64::MANTISSA_DIGITS && scaled.is_finite();
    if is_split { scaled - (scaled - number) } else { number }
}

fn reals(column: &Column) -> Option<Vec<f64>> {
    match &column.items {
        Items::Integers(items) => Some(items.iter().map(|&item| item as f64).collect()),
        Items::Reals(items) => Some(items.to_vec()),
        _ => None,
    }
}

/// Moves each end of a range that misses a cell's edge or centre by no more than its rounding onto it.
/// `columns` are the one or two of an axis, and change only if the axis is an extent.
pub fn snap_to_cells(columns: &mut [Column], form: Form, axis: &Axis) {
    let precision = columns.iter().map(|column| column.precision).min().unwrap_or_default();
    let (Scale::Extent { lo, hi }, ..f64::MANTISSA_DIGITS) = (axis.scale, precision) else {
        return;
    };
    let (half_cell, epsilon) =
        ((hi - lo) / axis.cell_count() as f64 / 2.0, 0.5f64.powi(precision as i32 - 1));
    // `magnitude` is that of the numbers that a coordinate was worked out from.
    let snap = |coordinate: f64, magnitude: f64| {
        let nearest = lo + ((coordinate - lo) / half_cell).round_ties_even() * half_cell;
        let rounding = (epsilon * magnitude).min(2.0 * MOST_MOVE * half_cell.abs());
        if (coordinate - nearest).abs() <= rounding { nearest } else { coordinate }
    };
    let Some(mut values) = columns.iter().map(reals).collect::<Option<Vec<_>>>() else { return };
    match (form, &mut values[..]) {
        (Form::Size | Form::Centre, [firsts, sizes]) => {
            let before = if form == Form::Centre { 0.5 } else { 0.0 };
            // A missing size is NaN or 0 here, and the start is still needed.
            for (first, size) in firsts.iter_mut().zip(sizes) {
                let length = if *size > 0.0 { *size } else { 0.0 };
                let start = snap(*first - before * length, first.abs() + before * length);
                let end = snap(*first + (1.0 - before) * length, first.abs() + length).max(start);
                *first = start + before * (end - start);
                *size = if *size > 0.0 { end - start } else { *size };
            }
        }
        (_, all) => all.iter_mut().flatten().for_each(|end| *end = snap(*end, end.abs())),
    }
    for (column, values) in columns.iter_mut().zip(values) {
        column.items = Items::Reals(values.into());
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn rounding_to_24_digits_is_that_of_float32() {
        let mut rng = fastrand::Rng::with_seed(1);
        for number in std::iter::repeat_with(|| (rng.f64() - 0.5) * 1e3).take(10_000) {
            assert_eq!(
                (rounded(number, 24), rounded(number, 53)),
                (f64::from(number as f32), number)
            );
        }
    }
}
