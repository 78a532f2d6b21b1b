//! Axes by their names, which are their parts of `--box`.

use ndsegtree_axes::time::Unit;
use ndsegtree_axes::{Axis, Form, columns_of};

use super::crs::Crs;
use crate::text::folded;

/// Which way an axis runs on a picture or a map.
#[derive(Clone, Copy, PartialEq)]
pub enum Direction {
    Across,
    Down,
}

/// A name in small letters, with a space wherever a capital starts a new word, as in `startLon` and `GPSLat`.
fn spaced_words(name: &str) -> String {
    let (letters, mut spaced) = (Vec::from_iter(name.chars()), String::new());
    for (at, letter) in letters.iter().enumerate() {
        let follows_small = letters[..at].last().is_some_and(|before| before.is_lowercase());
        let precedes_small = letters.get(at + 1).is_some_and(|after| after.is_lowercase());
        if letter.is_uppercase() && (follows_small || precedes_small) {
            spaced.push(' ');
        }
        spaced.extend(letter.to_lowercase());
    }
    spaced
}

/// The words of a name, without those that mark it as one end of a range.
fn words_of(name: &str) -> Vec<String> {
    // A name such as `Xmin` is one word by its capitals.
    let spaced = spaced_words(name).replace("min", " ").replace("max", " ");
    spaced.split(|c: char| !c.is_alphabetic()).map(|word| without_end(word).into()).collect()
}

/// `lon` for `startlon`.
fn without_end(word: &str) -> &str {
    let rest = |end| word.strip_prefix(end).or(word.strip_suffix(end));
    ["start", "begin", "end", "stop"].into_iter().find_map(rest).unwrap_or(word)
}

/// Whether the names of a map's two axes say that x comes first.
pub fn is_transposed(first: &Axis, second: &Axis) -> bool {
    direction(&first.name) == Some(Direction::Across)
        && direction(&second.name) == Some(Direction::Down)
}

/// The way that an axis's name says it runs, if it says only one.
pub fn direction(name: &str) -> Option<Direction> {
    const ACROSS: &str = "x col column lon lng long longitude west east easting left right width";
    const DOWN: &str = "y row lat latitude south north northing top bottom height";
    let words = words_of(name);
    let has_any =
        |known: &str| known.split(' ').any(|known| words.iter().any(|word| word == known));
    match (has_any(ACROSS), has_any(DOWN)) {
        (true, false) => Some(Direction::Across),
        (false, true) => Some(Direction::Down),
        _ => None,
    }
}

/// A label of an axis that differs from a text only in its case or its spaces, or by a `chr` in front.
pub fn similar_label<'a>(axis: &'a Axis, text: &str) -> Option<&'a String> {
    let bare = |name: &str| folded(name).trim_start_matches("chr").replace(' ', "");
    let wanted = bare(text);
    axis.labels().iter().find(|label| bare(label) == wanted)
}

/// The unit of time that a column's name gives its numbers, as `nights` and `duration_s` do.
pub fn unit_of(name: &str) -> Option<Unit> {
    const UNITS: [(&str, &str); 6] = [
        ("millisecond", "ms msec millis millisecond milliseconds"),
        ("second", "s sec secs second seconds"),
        ("minute", "min mins minute minutes"),
        ("hour", "h hr hrs hour hours"),
        ("day", "d day days night nights"),
        ("week", "wk wks week weeks"),
    ];
    let words = spaced_words(name);
    let words =
        Vec::from_iter(words.split(|c: char| !c.is_alphabetic()).filter(|word| !word.is_empty()));
    // A short word such as `min` or `s` is a unit only at the end of a longer name.
    let is_unit = |at: usize, word: &str| {
        word.len() > 3 || at + 1 == words.len() && (at > 0 || word.len() > 1)
    };
    let is_named = |(_, spellings): &&(&str, &str)| {
        let has_word = |(at, word): (usize, &&str)| {
            is_unit(at, word) && spellings.split(' ').any(|own| own == *word)
        };
        words.iter().enumerate().any(has_word)
    };
    match Vec::from_iter(UNITS.iter().filter(is_named))[..] {
        [(unit, _)] => unit.parse().ok(),
        _ => None,
    }
}

fn share_a_column(a: &str, b: &str) -> bool {
    let columns = |name: &str| columns_of(name).1.into_iter().map(folded).collect::<Vec<_>>();
    !a.is_empty() && columns(a).iter().any(|column| columns(b).contains(column))
}

/// Two axes of `given` of which one is named like the other's place in `saved`, and not like its own.
pub fn find_swap(saved: &[String], given: &[String]) -> Option<(usize, usize)> {
    let is_alike = |a: &str, b: &str| {
        share_a_column(a, b) || direction(a).is_some() && direction(a) == direction(b)
    };
    given.iter().zip(saved).enumerate().find_map(|(axis, (name, own))| {
        let same_name = saved.iter().position(|other| share_a_column(name, other));
        let elsewhere = match same_name {
            _ if share_a_column(name, own) => None,
            None if !is_alike(name, own) => saved.iter().position(|other| is_alike(name, other)),
            found => found,
        };
        Some((axis, elsewhere?))
    })
}

/// A column's name without what marks it as one end of a range.
fn stem(column: &str) -> String {
    const ENDS: [&str; 14] = [
        "min", "max", "start", "begin", "end", "stop", "from", "to", "lo", "hi", "0", "1", "2", "",
    ];
    let column = column.to_lowercase();
    let rest =
        ENDS.iter().find_map(|end| column.strip_suffix(end).or_else(|| column.strip_prefix(end)));
    rest.unwrap_or(&column).trim_matches(['_', '-', '.', ' ']).into()
}

/// What an axis measures, such as `x` for `x+w` or `xmin:xmax`. It is empty if nothing tells.
pub fn title(axis: &Axis) -> String {
    let (form, columns) = columns_of(&axis.name);
    let ends = Vec::from_iter(columns.iter().map(|column| column.to_lowercase()));
    let crs = axis.crs.as_ref().and_then(|crs| crs.parse::<Crs>().ok());
    let is_in_degrees = crs.is_some_and(|crs| crs.is_geographic);
    match (form, &ends[..]) {
        (Form::Cell, [name]) if is_in_degrees && name == "y" => "latitude".into(),
        (Form::Cell, [name]) if is_in_degrees && name == "x" => "longitude".into(),
        _ if axis.is_time() && (form != Form::Cell || axis.name.is_empty()) => "time".into(),
        // Labels are read from one column, so those with a range for a name are times that `reduce` has joined.
        _ if axis.has_labels() && form != Form::Cell => "time".into(),
        (Form::End, [lo, hi]) => match (lo.as_str(), hi.as_str(), stem(lo)) {
            ("south", "north", _) => "latitude".into(),
            ("west", "east", _) => "longitude".into(),
            ("top", "bottom", _) => "y".into(),
            ("left", "right", _) => "x".into(),
            (.., common) if common != stem(hi) => format!("{} to {}", columns[0], columns[1]),
            (.., common) if common.is_empty() => "position".into(),
            (.., common) => common,
        },
        _ => columns[0].into(),
    }
}
