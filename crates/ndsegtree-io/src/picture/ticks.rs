//! Round numbers for an axis.

/// A label, at a fraction of the way along something.
pub type Tick = (f64, String);

/// About `count` multiples of 1, 2 or 5 times a power of ten, at least `finest` apart.
pub fn round(lo: f64, hi: f64, count: usize, finest: f64) -> Vec<f64> {
    let rough = (hi / count.max(1) as f64 - lo / count.max(1) as f64).max(finest);
    let power = 10f64.powf(rough.log10().floor());
    let step = [1.0, 2.0, 5.0]
        .into_iter()
        .map(|factor| factor * power)
        .find(|&step| step >= rough)
        .unwrap_or(10.0 * power);
    let first = (lo / step - 1e-9).ceil();
    (0..=count)
        .map(|index| (first + index as f64) * step + 0.0)
        .filter(|&value| value <= hi + step * 1e-9)
        .collect()
}

fn with_commas(whole: f64) -> String {
    let digits = format!("{:.0}", whole.abs());
    let groups = digits.as_bytes().rchunks(3).rev().map(String::from_utf8_lossy);
    format!("{}{}", if whole < 0.0 { "-" } else { "" }, Vec::from_iter(groups).join(","))
}

/// A short label with at most this many significant digits.
pub fn label(value: f64, digits: usize) -> String {
    let rounded: f64 = format!("{value:.*e}", digits - 1).parse().unwrap_or(value);
    let (plain, short) = (format!("{}", rounded + 0.0), format!("{rounded:e}"));
    let text = match rounded.abs() {
        1e6..1e10 if rounded % 1e4 == 0.0 => format!("{}M", rounded / 1e6),
        1e4..1e10 if rounded.fract() == 0.0 => with_commas(rounded),
        _ if plain.len() <= 7 || plain.len() <= short.len() + 1 => plain,
        _ => short,
    };
    text.replace('-', "−")
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn labels_are_short_and_true() {
        let labels = [0.30000000000000004, -101.0, 2025.0, 25_000.0, 2.5e6, 27_638_446.0, 4e18]
            .map(|value| label(value, 12));
        assert_eq!(labels, ["0.3", "−101", "2025", "25,000", "2.5M", "27,638,446", "4e18"]);
    }
}
