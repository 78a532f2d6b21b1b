//! A label and its length on each line, as in a genome's `.sizes` or `.fai`.

use std::path::Path;

use anyhow::{Context, Result, ensure};
use ndsegtree_any::{Saved, Scalar};

use super::bed;
use super::input::Input;
use super::lines::Lines;
use crate::front_end::Front;
use crate::memory;
use crate::options::{LengthSource, Lengths, LineOptions};
use crate::table::record::Record;
use crate::table::total_labels::{self, TotalLabel};
use crate::text::{number, text};

/// A line's label and its length. Only spaces divide them if it has no other delimiter.
fn fields(line: &str) -> (&str, &str) {
    let delimiter = ['\t', ';', ','].into_iter().find(|&mark| line.contains(mark)).unwrap_or(' ');
    let mut fields = line.split(delimiter).map(|field| field.trim().trim_matches('"'));
    let label = fields.next().unwrap_or_default();
    let mut numbers = fields.filter(|field| !field.is_empty());
    match (numbers.next().unwrap_or_default(), numbers.next()) {
        // In BED's form, a chromosome runs from 0 to its length.
        ("0", Some(end)) if whole(end).is_some() => (label, end),
        (length, _) => (label, length),
    }
}

/// A length may be spelt as `1200.0`, or as R's `1e+08`.
fn whole(length: &str) -> Option<u64> {
    let Scalar::Int(length) = number::typed(length).ok()?.value else { return None };
    length.try_into().ok()
}

/// Whether the last entry is labelled as a total, and has the sum of the other lengths.
fn ends_with_total(entries: &[(String, u64)]) -> bool {
    let [others @ .., (label, total)] = entries else { return false };
    let sum: u128 = others.iter().map(|&(_, length)| u128::from(length)).sum();
    sum == u128::from(*total)
        && total_labels::label(&Record::of_fields([label]), &[]) == TotalLabel::Plain
}

fn entries(input: Input) -> Result<Vec<(String, u64)>> {
    let is_bed = bed::has_extension(&input.name, &["bed"]);
    let (mut lines, mut number, mut entries) = (Lines::new(input.reader), 0, Vec::new());
    let mut may_be_header = true;
    while let Some(line) = lines.next()? {
        number += 1;
        ensure!(
            str::from_utf8(line).is_ok() && !line.contains(&0),
            "line {number} is not UTF-8: save the file so"
        );
        let line = text(line);
        let (label, length) = fields(&line);
        if label.is_empty() && length.is_empty()
            || line.starts_with('#')
            || bed::is_heading(line.as_bytes())
        {
            continue;
        }
        let is_header = may_be_header && length.starts_with(char::is_alphabetic);
        may_be_header = false;
        if !is_header {
            let starts_at_zero = line.split_whitespace().nth(1) == Some("0");
            ensure!(
                !is_bed || starts_at_zero,
                "line {number}: {line:.60?} does not start at 0, so it is no whole chromosome"
            );
            let fault = || format!("line {number}: {line:.60?} is not a label and a whole length");
            if entries.len() % 1024 == 0 {
                memory::keep_room_for_labels(entries.len(), label)?;
            }
            entries.push((
                label.into(),
                whole(length).filter(|_| !label.is_empty()).with_context(fault)?,
            ));
        }
    }
    if ends_with_total(&entries) {
        entries.pop();
    }
    ensure!(!entries.is_empty(), "it has no labels and lengths");
    Ok(entries)
}

fn read(path: &Path, front: Front) -> Result<Lengths> {
    let input = Input::open(path, front)?;
    let name = input.name.clone();
    let entries = input.decoded(None).and_then(entries).context(name.clone())?;
    Ok(Lengths { name, entries })
}

impl LineOptions {
    /// The lengths that the user has given, from their file if they are in one.
    pub fn lengths(&self, front: Front) -> Result<Option<Lengths>> {
        match &self.lengths {
            None => Ok(None),
            Some(LengthSource::File(path)) => read(path, front).map(Some),
            Some(LengthSource::Listed(lengths)) => Ok(Some(lengths.clone())),
        }
    }

    /// Some files that a job reads, and that of the lengths.
    pub fn among<'a>(&'a self, others: &[&'a Path]) -> Vec<&'a Path> {
        let own =
            if let Some(LengthSource::File(path)) = &self.lengths { Some(&**path) } else { None };
        others.iter().copied().chain(own).collect()
    }

    /// A saved grid with any lengths that the user has given.
    pub fn applied_to(&self, saved: Saved, front: Front) -> Result<Saved> {
        match self.lengths(front)? {
            Some(given) => crate::grid::lengths::set(saved, &given, false, front),
            None => Ok(saved),
        }
    }
}
