//! Round numbers for an axis.

/// About `count` multiples of 1, 2 or 5 times a power of ten, at least `finest` apart.
pub fn round(lo: f64, hi: f64, count: usize, finest: f64) -> Vec<f64> {
    let rough = (hi / count.max(1) as f64 - lo / count.max(1) as f64).max(finest);
    let power = 10f64.powf(rough.log10().floor());
    let step = [1.0, 2.0, 5.0]
        .into_iter()
        .map(|factor| factor * power)
        .find(|&step| step >= rough)
        .unwrap_or(10.0 * power);
    multiples(lo, hi, step, count)
}

pub fn multiples(lo: f64, hi: f64, step: f64, count: usize) -> Vec<f64> {
    let first = (lo / step - 1e-9).ceil();
    (0..=count)
        .map(|index| (first + index as f64) * step + 0.0)
        .filter(|&value| value <= hi + step * 1e-9)
        .collect()
}

/// A short label with at most this many significant digits. Whole numbers under ten million keep all
/// of theirs.
pub fn label(value: f64, digits: usize) -> String {
    let rounded: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    let (plain, short) = (format!("{}", rounded + 0.0), format!("{rounded:e}"));
    match value.abs() {
        size if (1e3..1e7).contains(&size) && digits < 8 => format!("{value:.0}"),
        _ if plain.len() <= 7 || plain.len() <= short.len() + 1 => plain,
        _ => short,
    }
}
