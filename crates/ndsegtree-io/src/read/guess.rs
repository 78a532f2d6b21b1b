//! Well-known formats, told from a table's start.

use super::bed;
use crate::text::text;

fn is_index(field: &str) -> bool {
    field.parse::<u64>().is_ok()
}

fn is_number(field: &str) -> bool {
    field.parse::<f64>().is_ok()
}

fn is_bed(line: &str) -> bool {
    matches!(line.split('\t').collect::<Vec<_>>()[..], [_, start, end, ..] if is_index(start) && is_index(end))
}

fn is_yolo(line: &str) -> bool {
    let fields: Vec<_> = line.split_whitespace().collect();
    let is_fraction =
        |field: &&str| field.parse().is_ok_and(|number: f64| (0.0..=1.0).contains(&number));
    // A score and a track's id may follow the box.
    matches!(fields.len(), 5..=7)
        && is_index(fields[0])
        && fields[1..5].iter().all(is_fraction)
        && fields[5..].iter().all(|field| is_fraction(field) || is_index(field))
}

fn is_mot(line: &str) -> bool {
    let fields: Vec<_> = line.split(',').map(str::trim).collect();
    matches!(fields.len(), 9 | 10)
        && is_index(fields[0])
        && fields.iter().all(|field| is_number(field))
}

/// The value of `--format` that JSON records with these columns plainly have.
pub fn of_records(titles: &[String]) -> Option<&'static str> {
    let has = |wanted: &str| titles.iter().any(|title| title == wanted);
    (has("image_id") && has("bbox[3]")).then_some("coco")
}

/// The value of `--format` that a text file with this name and this start plainly has.
pub fn of_text(name: &str, sample: &[u8]) -> Option<&'static str> {
    let sample = text(sample);
    let is_heading = |line: &&str| bed::is_heading(line.as_bytes());
    let lines = sample
        .lines()
        .filter(|line| !line.is_empty() && !line.starts_with('#') && !is_heading(line));
    let rows: Vec<_> = lines.take(20).collect();
    let are_all = |test: fn(&str) -> bool| !rows.is_empty() && rows.iter().all(|row| test(row));
    let has_bed_marks = name.to_lowercase().contains(".bed")
        || sample.lines().any(|line| is_heading(&line))
        || are_all(|row| row.starts_with("chr"));
    let formats = [
        ("bed", has_bed_marks && are_all(is_bed)),
        ("yolo", are_all(is_yolo)),
        ("mot", are_all(is_mot)),
    ];
    formats.into_iter().find_map(|(format, fits)| fits.then_some(format))
}
