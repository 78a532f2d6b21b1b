//! The scan converter, against a model that looks at every cell.

use ndsegtree::axis::{Axis, Scale};
use ndsegtree::shapes::{CellRanges, Cover, Geometry, PathKind, ScanConverter, ShapeGrid, Vertex};

use crate::model::Random;

const ROWS: usize = 7;
const COLUMNS: usize = 9;
type Cells = [[f64; COLUMNS]; ROWS];

fn unit_grid() -> ShapeGrid {
    ShapeGrid::new([ROWS, COLUMNS], [[0.0, ROWS as f64], [0.0, COLUMNS as f64]]).unwrap()
}

/// Panics if two runs overlap.
fn cells_within(converter: &mut ScanConverter, geometry: &Geometry, within: &CellRanges) -> Cells {
    let mut cells = Cells::default();
    for run in converter.runs_within(geometry, within).unwrap() {
        assert!(run.weight > 0.0 && run.weight <= 1.0 && run.start < run.end, "{run:?}");
        for cell in &mut cells[run.row as usize][run.start as usize..run.end as usize] {
            assert_eq!(std::mem::replace(cell, run.weight), 0.0);
        }
    }
    cells
}

fn cells_of(grid: ShapeGrid, cover: Cover, spreads: bool, geometry: &Geometry) -> Cells {
    cells_within(&mut ScanConverter::new(grid, cover).spread(spreads), geometry, &grid.cells())
}

#[track_caller]
fn assert_near(found: Cells, expected: Cells, tolerance: f64, geometry: &Geometry) {
    for (found_cell, expected_cell) in found.as_flattened().iter().zip(expected.as_flattened()) {
        assert!(
            (found_cell - expected_cell).abs() <= tolerance,
            "{found:?}\n{expected:?}\n{geometry:?}"
        );
    }
}

/// A vertex on a lattice with so many steps to a cell. A coarse one makes edges meet, overlap and pass through centres.
fn vertex(random: &mut Random, steps: usize) -> Vertex {
    [COLUMNS, ROWS].map(|len| random.below((len + 4) * steps) as f64 / steps as f64 - 2.0)
}

fn path(random: &mut Random, steps: usize) -> Vec<Vertex> {
    (0..3 + random.below(6)).map(|_| vertex(random, steps)).collect()
}

/// Polygons that overlap, whose rings cross themselves and each other.
fn tangle(random: &mut Random, steps: usize) -> Geometry {
    let mut geometry = Geometry::polygon(path(random, steps)).unwrap();
    for _ in 0..random.below(4) {
        let kind = [PathKind::Outline, PathKind::Hole][random.below(2)];
        geometry.add(kind, path(random, steps)).unwrap();
    }
    geometry
}

/// Each edge from its lower end, with the number of its polygon.
fn edges(geometry: &Geometry) -> Vec<(usize, Vertex, Vertex)> {
    let (mut edges, mut polygon) = (Vec::new(), 0);
    for (kind, ring) in geometry.paths() {
        polygon += usize::from(kind == PathKind::Outline);
        edges.extend(
            ring.array_windows()
                .map(|&[a, b]| if a[1] < b[1] { (polygon, a, b) } else { (polygon, b, a) }),
        );
    }
    edges
}

/// Exact for the vertices of a lattice.
fn holds(edges: &[(usize, Vertex, Vertex)], [x, y]: Vertex) -> bool {
    let mut is_inside = [false; 8];
    for &(polygon, low, high) in edges.iter().filter(|(_, low, high)| low[1] <= y && y < high[1]) {
        is_inside[polygon] ^=
            (x - low[0]) * (high[1] - low[1]) >= (y - low[1]) * (high[0] - low[0]);
    }
    is_inside.contains(&true)
}

/// Between two values of y at which lines meet, the width that is covered of each cell is linear.
fn areas(geometry: &Geometry) -> Cells {
    let edges = edges(geometry);
    let sloped = edges.iter().filter(|(_, low, high)| low[1] < high[1]);
    let mut lines = Vec::from_iter(sloped.map(|(_, low, high)| {
        let slope = (high[0] - low[0]) / (high[1] - low[1]);
        (low[0] - slope * low[1], slope)
    }));
    lines.extend((0..=COLUMNS).map(|x| (x as f64, 0.0)));
    let mut ys = Vec::from_iter(
        (0..=ROWS)
            .map(|y| y as f64)
            .chain(edges.iter().flat_map(|(_, low, high)| [low[1], high[1]])),
    );
    ys.extend(lines.iter().flat_map(|a| lines.iter().map(move |b| (b.0 - a.0) / (a.1 - b.1))));
    ys.retain(|y| (0.0..=ROWS as f64).contains(y));
    ys.sort_by(f64::total_cmp);
    ys.dedup();
    let mut cells = Cells::default();
    for &[from, to] in ys.array_windows() {
        let y = from.midpoint(to);
        let mut xs = Vec::from_iter(
            lines.iter().map(|(start, slope)| (start + slope * y).clamp(0.0, COLUMNS as f64)),
        );
        xs.sort_by(f64::total_cmp);
        for &[left, right] in xs.array_windows().filter(|[left, right]| left < right) {
            if holds(&edges, [left.midpoint(right), y]) {
                cells[from as usize][left as usize] += (right - left) * (to - from);
            }
        }
    }
    cells
}

fn each_cell(of_corner: impl Fn(Vertex) -> f64) -> Cells {
    std::array::from_fn(|row| std::array::from_fn(|column| of_corner([column as f64, row as f64])))
}

/// The length of an edge within the open cell that starts at a corner.
fn length_in_cell(from: Vertex, to: Vertex, corner: Vertex) -> f64 {
    let (mut enters, mut leaves) = (0f64, 1f64);
    for axis in 0..2 {
        let step = to[axis] - from[axis];
        let [a, b] = [0.0, 1.0].map(|side| (corner[axis] + side - from[axis]) / step);
        if step == 0.0 && !(corner[axis] < from[axis] && from[axis] < corner[axis] + 1.0) {
            return 0.0;
        }
        (enters, leaves) = (enters.max(a.min(b)), leaves.min(a.max(b)));
    }
    (leaves - enters).max(0.0) * f64::hypot(to[0] - from[0], to[1] - from[1])
}

#[test]
fn tangled_polygons_take_the_cells_that_the_model_does() {
    let mut random = Random(1);
    for round in 0..600 {
        let geometry = tangle(&mut random, [1, 2, 4, 1 << 20][round % 4]);
        let edges = edges(&geometry);
        let at =
            |offset: f64| each_cell(|[x, y]| f64::from(holds(&edges, [x + offset, y + offset])));
        let touched = each_cell(|corner @ [x, y]| {
            let is_crossed =
                edges.iter().any(|&(_, low, high)| length_in_cell(low, high, corner) > 0.0);
            f64::from(is_crossed || holds(&edges, [x + 0.5, y + 0.5]))
        });
        let expected = [
            (Cover::Centre, at(0.5)),
            (Cover::Start, at(0.0)),
            (Cover::Touch, touched),
            (Cover::Overlap, areas(&geometry)),
        ];
        for (cover, expected) in expected {
            let found = cells_of(unit_grid(), cover, false, &geometry);
            assert_near(found, expected, 1e-12, &geometry);
            let mut pairs = found.as_flattened().iter().zip(touched.as_flattened());
            assert!(
                cover == Cover::Start || pairs.all(|(&cell, &touched)| cell <= touched),
                "{geometry:?}"
            );
        }
    }
}

#[test]
fn a_falling_axis_mirrors_the_cells_and_a_window_crops_them() {
    let mut random = Random(2);
    let mirrored = ShapeGrid::new([ROWS, COLUMNS], [[0.7, 0.0], [0.9, 0.0]]).unwrap();
    for round in 0..400 {
        let mut geometry = tangle(&mut random, [2, 1 << 20][round % 2]);
        geometry.add(PathKind::Line, path(&mut random, 2)).unwrap();
        let in_tenths = geometry.moved(|vertex| vertex.map(|at| at / 10.0)).unwrap();
        let [rows, columns] =
            [ROWS, COLUMNS].map(|len| random.below(3) as i32..(len - random.below(3)) as i32);
        let window = CellRanges { rows, columns };
        for (cover, spreads) in [
            (Cover::Centre, false),
            (Cover::Touch, true),
            (Cover::Overlap, false),
            (Cover::Overlap, true),
        ] {
            let whole = cells_of(unit_grid(), cover, spreads, &geometry);
            let expected = each_cell(|[x, y]| {
                let is_wanted =
                    window.rows.contains(&(y as i32)) && window.columns.contains(&(x as i32));
                if is_wanted { whole[ROWS - 1 - y as usize][COLUMNS - 1 - x as usize] } else { 0.0 }
            });
            let found = cells_within(
                &mut ScanConverter::new(mirrored, cover).spread(spreads),
                &in_tenths,
                &window,
            );
            assert_near(found, expected, 1e-12, &geometry);
        }
    }
}

#[test]
fn triangles_that_tile_the_plane_share_out_every_cell() {
    let mut random = Random(3);
    let grid = ShapeGrid::new([ROWS, COLUMNS], [[50.7, 50.0], [-0.3, 0.6]]).unwrap();
    for round in 0..300 {
        let far = [30.0, 1e6, 1e300][round % 3];
        let hub = vertex(&mut random, 2);
        let rim = [[1.0, 0.0], [1.0, 1.0], [-1.0, 3.0], [-1.0, 0.0], [0.0, -1.0], [1.0, 0.0]];
        let along = |way: Vertex, steps: f64| [hub[0] + way[0] * steps, hub[1] + way[1] * steps];
        // Only one of the two triangles on each spoke has a vertex part of the way along it.
        let triangle = |&[a, b]: &[Vertex; 2]| {
            let ring = [hub, along(a, 4.0 / 3.0), along(a, far), along(b, far)];
            Geometry::polygon(ring.map(|[x, y]| [x / 10.0 - 0.3, y / 10.0 + 50.0])).unwrap()
        };
        for cover in [Cover::Centre, Cover::Overlap] {
            let tiles = Vec::from_iter(
                rim.array_windows().map(|ways| cells_of(grid, cover, false, &triangle(ways))),
            );
            let total =
                each_cell(|[x, y]| tiles.iter().map(|cells| cells[y as usize][x as usize]).sum());
            assert_near(total, [[1.0; COLUMNS]; ROWS], 1e-12, &triangle(&[rim[0], rim[1]]));
        }
    }
}

#[test]
fn a_line_takes_the_cells_that_it_passes_through_and_spreads_by_length() {
    let mut random = Random(4);
    for _ in 0..300 {
        let (line, mut geometry) = (path(&mut random, 1 << 20), Geometry::default());
        geometry.add(PathKind::Line, line.iter().copied()).unwrap();
        let lengths = each_cell(|corner| {
            line.array_windows().map(|&[from, to]| length_in_cell(from, to, corner)).sum()
        });
        let length: f64 = line
            .array_windows()
            .map(|[from, to]| f64::hypot(to[0] - from[0], to[1] - from[1]))
            .sum();
        for cover in [Cover::Centre, Cover::Touch, Cover::Overlap] {
            assert_eq!(
                cells_of(unit_grid(), cover, false, &geometry),
                lengths.map(|row| row.map(|own| f64::from(own > 0.0)))
            );
            let shares = lengths.map(|row| row.map(|own| own / length));
            assert_near(cells_of(unit_grid(), cover, true, &geometry), shares, 1e-12, &geometry);
        }
    }
}

#[test]
fn a_point_on_the_side_of_a_cell_takes_the_later_cell_unless_the_grid_ends_there() {
    let mut points = Geometry::default();
    points
        .add(PathKind::Points, [[0.0, 0.0], [2.0, 3.0], [2.5, 3.5], [9.0, 7.0], [9.5, 1.0]])
        .unwrap();
    let mut expected = Cells::default();
    (expected[0][0], expected[3][2], expected[6][8]) = (1.0, 1.0, 1.0);
    assert_eq!(cells_of(unit_grid(), Cover::Centre, false, &points), expected);
    (expected[0][0], expected[3][2], expected[6][8]) = (0.2, 0.4, 0.2);
    assert_eq!(cells_of(unit_grid(), Cover::Overlap, true, &points), expected);
}

#[test]
fn spread_keeps_the_whole_value_of_any_shape_in_the_grid() {
    let mut random = Random(5);
    for round in 0..600 {
        let scale = [0.3, 1e-3, 1e-12, 0.0][round % 4];
        let geometry =
            tangle(&mut random, 2).moved(|vertex| vertex.map(|at| 3.0 + at * scale)).unwrap();
        for cover in [Cover::Centre, Cover::Touch, Cover::Overlap] {
            let total: f64 =
                cells_of(unit_grid(), cover, true, &geometry).as_flattened().iter().sum();
            assert!((total - 1.0).abs() < 1e-12, "{total} {geometry:?}");
        }
    }
}

fn rectangle([west, east]: [f64; 2], [south, north]: [f64; 2]) -> [Vertex; 4] {
    [[west, south], [east, south], [east, north], [west, north]]
}

#[test]
fn what_lies_outside_the_grid_keeps_its_share() {
    for east in [20.0, 1e9] {
        let strip = Geometry::polygon(rectangle([0.0, east], [1.0, 2.0])).unwrap();
        for cover in [Cover::Centre, Cover::Overlap] {
            assert_eq!(cells_of(unit_grid(), cover, true, &strip)[1], [1.0 / east; COLUMNS]);
        }
    }
}

#[test]
fn a_shape_crosses_the_seam_of_an_axis_that_wraps() {
    let (y, mut x) = (
        Axis::new(Scale::Index, Some(ROWS)),
        Axis::new(Scale::Extent { lo: -180.0, hi: 180.0 }, Some(COLUMNS)),
    );
    x.set_wrap().unwrap();
    let globe = ShapeGrid::on_axes(&y, &x).unwrap();
    for (outline, hole) in [
        ([120.0, -140.0], [-180.0, -160.0]),
        ([120.0, 220.0], [180.0, 200.0]),
        ([-240.0, -140.0], [180.0, 200.0]),
    ] {
        let mut geometry = Geometry::polygon(rectangle(outline, [0.0, 1.0])).unwrap();
        geometry.add(PathKind::Hole, rectangle(hole, [0.0, 1.0])).unwrap();
        assert_eq!(
            cells_of(globe, Cover::Overlap, false, &geometry)[0],
            [0.5, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.5, 1.0]
        );
        assert_eq!(cells_of(globe, Cover::Overlap, true, &geometry)[0][8], 0.5);
    }
    let band = Geometry::polygon(rectangle([-180.0, 180.00000000000006], [0.0, 1.0])).unwrap();
    assert_eq!(cells_of(globe, Cover::Overlap, false, &band)[0], [1.0; COLUMNS]);

    let mut flight = Geometry::default();
    flight.add(PathKind::Line, [[150.0, 0.5], [180.0, 0.5], [-180.0, 0.5], [-170.0, 0.5]]).unwrap();
    assert_eq!(
        cells_of(globe, Cover::Centre, true, &flight)[0],
        [0.25, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.0, 0.75]
    );

    let cap = Geometry::polygon([[-120.0, 1.0], [0.0, 2.0], [120.0, 1.0]]).unwrap();
    let error = ScanConverter::new(globe, Cover::Centre).runs(&cap).unwrap_err();
    assert!(error.to_string().contains("goes right round"));
}

#[test]
fn a_ring_of_many_teeth_has_its_exact_area() {
    let mut random = Random(6);
    let ring = Vec::from_iter((0..20_000).map(|step| {
        let (angle, radius) = (
            f64::from(step) * std::f64::consts::TAU / 20_000.0,
            1.0 + random.below(2000) as f64 / 1000.0,
        );
        [4.0 + radius * angle.cos(), 3.5 + radius * angle.sin()]
    }));
    let star = Geometry::polygon(ring).unwrap();
    let (_, ring) = star.paths().next().unwrap();
    let area: f64 = ring.array_windows().map(|[a, b]| (a[0] * b[1] - a[1] * b[0]) / 2.0).sum();
    let total: f64 =
        cells_of(unit_grid(), Cover::Overlap, false, &star).as_flattened().iter().sum();
    assert!((total - area).abs() < 1e-9);
}
