//! Piles some polygons onto a map, and then asks how much of the pile lies in a zone.

use std::error::Error;

use ndsegtree::Grid;
use ndsegtree::shapes::{Cover, Geometry, PathKind, ScanConverter, ShapeGrid};

fn main() -> Result<(), Box<dyn Error>> {
    // Cells of 0.1 on a side, with north up.
    let shape = [100, 200];
    let map = ShapeGrid::new(shape, [[10.0, 0.0], [0.0, 20.0]])?;

    let mut ring_town = Geometry::polygon([[2.0, 2.0], [8.0, 2.0], [8.0, 8.0], [2.0, 8.0]])?;
    ring_town.add(PathKind::Hole, [[4.0, 4.0], [6.0, 4.0], [6.0, 6.0], [4.0, 6.0]])?;
    let hill_town = Geometry::polygon([[10.0, 1.0], [19.0, 1.0], [14.5, 9.3]])?;

    // Each town's people are shared among its cells by area.
    let mut people = Grid::<f64, 2>::new(shape)?;
    let mut by_share = ScanConverter::new(map, Cover::Overlap).spread(true);
    for (town, population) in [(&ring_town, 32_000.0), (&hill_town, 9_000.0)] {
        for run in by_share.runs(town)? {
            people.update(run.region(), population * run.weight);
        }
    }

    // The zone holds half of each town.
    let zone = Geometry::polygon([[5.0, 0.0], [14.5, 0.0], [14.5, 10.0], [5.0, 10.0]])?;
    let mut by_area = ScanConverter::new(map, Cover::Overlap);
    let in_zone: f64 =
        by_area.runs(&zone)?.iter().map(|run| people.query(run.region()) * run.weight).sum();
    println!("{in_zone:.0} people live in the zone");
    assert!((in_zone - 20_500.0).abs() < 1e-6);
    Ok(())
}
