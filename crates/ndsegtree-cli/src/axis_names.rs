//! Axes by their names, which are their parts of `--box`.

use ndsegtree::axis::columns_of;

/// Which way an axis runs on a picture or a map.
#[derive(Clone, Copy, PartialEq)]
pub enum Bearing {
    Across,
    Down,
}

/// The way that an axis's name says it runs, if it says only one.
pub fn bearing(name: &str) -> Option<Bearing> {
    const ACROSS: &str = "x col column lon lng long longitude west east easting left right width";
    const DOWN: &str = "y row lat latitude south north northing top bottom height";
    let name = name.to_lowercase().replace("min", " ").replace("max", " ");
    let has_any = |words: &str| {
        name.split(|c: char| !c.is_alphabetic())
            .any(|word| words.split(' ').any(|known| known == word))
    };
    match (has_any(ACROSS), has_any(DOWN)) {
        (true, false) => Some(Bearing::Across),
        (false, true) => Some(Bearing::Down),
        _ => None,
    }
}

fn share_a_column(a: &str, b: &str) -> bool {
    let columns = |name: &str| columns_of(name).1.into_iter().map(folded).collect::<Vec<_>>();
    !a.is_empty() && columns(a).iter().any(|column| columns(b).contains(column))
}

/// A name without its case, and with single spaces for its underscores and blanks.
pub fn folded(name: &str) -> String {
    name.replace('_', " ").split_whitespace().collect::<Vec<_>>().join(" ").to_lowercase()
}

/// Two axes of `given` of which one is named like the other's place in `saved`, and not like its own.
pub fn find_swap(saved: &[String], given: &[String]) -> Option<(usize, usize)> {
    let is_alike =
        |a: &str, b: &str| share_a_column(a, b) || bearing(a).is_some() && bearing(a) == bearing(b);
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
