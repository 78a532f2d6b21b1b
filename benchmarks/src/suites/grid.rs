//! `Grid` beside the two things that it chooses between: a plain array and a `SegTree`.

use std::hint::black_box;
use std::time::{Duration, Instant};

use fastrand::Rng;
use multiversion::multiversion;
use ndsegtree::op::{Operation, Sum};
use ndsegtree::{Element, Grid};

use crate::options::Options;
use crate::race::{Boxes, Race, Region, Structure, Value, assert_agree, median};
use crate::rivals::plain::Plain;
use crate::rivals::{FloatSum, Fold, IntSum};
use crate::table::{Table, label};
use crate::trees::tree;

impl<T: Element<Total = T>> Structure<T, 2> for Grid<T, 2> {
    #[inline(always)]
    fn update(&mut self, region: &Region<2>, value: T) {
        Grid::update(self, region, value);
    }

    #[inline(always)]
    fn query(&mut self, region: &Region<2>) -> T {
        Grid::query(self, region)
    }
}

type Updates<T> = [(Region<2>, T)];

#[inline(always)]
fn update_all<T: Copy>(grid: &mut impl Structure<T, 2>, updates: &Updates<T>) {
    for (region, value) in updates {
        grid.update(region, *value);
    }
}

#[multiversion(targets("x86_64+avx2+bmi1+bmi2+lzcnt+popcnt"))]
fn update_rival<T: Copy, S: Structure<T, 2>>(grid: &mut S, updates: &Updates<T>) {
    update_all(grid, updates);
}

/// Nanoseconds for each update, and the sum of a window afterwards.
fn time_updates<T: Value, S: Structure<T, 2>>(
    mut grid: S,
    updates: &Updates<T>,
    apply: impl Fn(&mut S, &Updates<T>),
) -> (f64, T) {
    let start = Instant::now();
    apply(&mut grid, updates);
    let time = start.elapsed();
    (time.as_nanos() as f64 / updates.len() as f64, grid.query(&updates[0].0))
}

/// The times of `Grid`, the array and the tree for updates alone. `Grid`'s include settling them.
fn updates_alone<T, F>(options: &Options, shape: [usize; 2], boxes: Boxes) -> [f64; 3]
where
    T: Value + Element<Total = T>,
    Sum<T>: Operation<Value = T>,
    F: Fold<Value = T>,
{
    let mut rng = Rng::with_seed(6);
    let draw = |_| (boxes.draw(shape, &mut rng), T::random(&mut rng));
    let updates: Vec<_> = (0..options.pick(100_000, 300)).map(draw).collect();
    // The array is far the slowest for large boxes, and gets only as many as take a moment.
    let cells: usize = updates[0].0.iter().map(|range| range.len()).product();
    let array_updates =
        if cells > 4096 || matches!(boxes, Boxes::Uniform) { &updates[..300] } else { &updates };

    let turn = |_| {
        let mut grid = Grid::<T, 2>::new(shape).expect("memory");
        // As for the rivals, no page fault is timed.
        grid.as_mut_slice().fill(black_box(T::default()));
        let ours = time_updates(grid, &updates, |grid, updates| {
            update_all(grid, updates);
            black_box(grid.as_slice());
        });
        let array = time_updates(Plain::<F, F, 2>::new(shape), array_updates, update_rival);
        let tree = time_updates(tree::<Sum<T>, 2>(shape), &updates, update_all);
        assert_agree(["Grid", "SegTree"], &[ours.1], &[tree.1]);
        [ours.0, array.0, tree.0]
    };
    // A turn of small boxes lasts under a millisecond, so it takes many to get past the noise.
    let turns: Vec<_> = (0..options.pick(9, 1)).map(turn).collect();
    [0, 1, 2].map(|side| median(turns.iter().map(|turn| turn[side]).collect()))
}

fn alternating<T, F>(options: &Options, shape: [usize; 2], boxes: Boxes) -> [f64; 3]
where
    T: Value + Element<Total = T>,
    Sum<T>: Operation<Value = T>,
    F: Fold<Value = T>,
{
    let mut race = Race::new(shape, boxes);
    race.ours("Grid", Grid::<T, 2>::new(shape).expect("memory"));
    race.rival("array", Plain::<F, F, 2>::new(shape));
    race.ours("SegTree", tree::<Sum<T>, 2>(shape));
    // Long enough for a tree that is worth building to have been built.
    race.warm_up(Duration::from_millis(options.pick(shape[0] as u64 / 3, 0)));
    let times = race.run(options);
    [0, 1, 2].map(|side| times[side].1)
}

pub fn run(options: &Options) {
    let title = "`Grid`'s time as a multiple of the better of a plain array and `SegTree`";
    let mut table = Table::new("grid", title);
    for shape in options.pick([256, 1024, 4096], [8, 20, 40]).map(|side| [side; 2]) {
        let cubes =
            [1, 4, 8, 16, 32, 64, 128].map(|side| (format!("{side}×{side}"), Boxes::Cubes(side)));
        for (column, boxes) in cubes.into_iter().chain([("uniform".into(), Boxes::Uniform)]) {
            let mut record = |row: &str, [ours, array, tree]: [f64; 3]| {
                table.set(&format!("{} {row}", label(&shape)), &column, ours / array.min(tree));
            };
            record("`i64`, updates alone", updates_alone::<i64, IntSum>(options, shape, boxes));
            record("`f64`, updates alone", updates_alone::<f64, FloatSum>(options, shape, boxes));
            record("`i64`, alternating", alternating::<i64, IntSum>(options, shape, boxes));
            record("`f64`, alternating", alternating::<f64, FloatSum>(options, shape, boxes));
        }
    }
    table.print(options);
}
