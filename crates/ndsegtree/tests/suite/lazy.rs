//! The lazy tree against the model, with mixed updates.

use std::ops::{Add as _, Mul as _, Sub as _};

use ndsegtree::lazy::{Action, Add, Affine, Max, Min, Stats, Sum, Summary};
use ndsegtree::{DYN, LazyTree, SimdLevel};

use crate::model::{Model, Random, SMALL_SHAPES, all_regions, assert_same, for_shapes};

/// Checks add, subtract, multiply and assign with every query, on one type of cell.
macro_rules! mixed {
    ($($name:ident: $cell:ty, $total:ty, [$add:ident, $sub:ident, $mul:ident], $term:expr, $factor:expr;)*) => {$(
        #[test]
        #[allow(clippy::eq_op)]
        fn $name() {
            let (term, factor): (fn(&mut Random) -> $cell, fn(&mut Random) -> $cell) = ($term, $factor);
            let levels = SimdLevel::available();
            for_shapes(20, |shape, random| {
                let mut model = Model::new(shape, 0 as $cell);
                if random.below(2) == 0 {
                    model.cells.fill_with(|| random.below(5) as $cell);
                }
                let mut tree = LazyTree::<Stats<$cell>, Affine<$cell>, DYN>::from_vec(shape, model.cells.clone()).unwrap();
                for step in 0..40 {
                    tree.set_simd_level(levels[random.below(levels.len())]);
                    let (region, kind) = (random.region(shape), random.below(5));
                    let value = if kind == 0 { factor(random) } else { term(random) };
                    let (action, change): (_, fn($cell, $cell) -> $cell) = match kind {
                        0 => (Affine::multiply(value), |a, b| a.$mul(b)),
                        1 => (Affine::assign(value), |_, b| b),
                        2 => (Affine::subtract(value), |a, b| a.$sub(b)),
                        _ => (Affine::add(value), |a, b| a.$add(b)),
                    };
                    tree.update(&region, action);
                    model.update(&region, |cell| change(cell, value));

                    let region = random.region(shape);
                    let (cells, stats, context) = (model.cells_in(&region), tree.query(&region), (shape, step, &region));
                    assert_same(&[stats.sum], &[cells.iter().fold(0 as $total, |sum, &cell| sum.$add(cell as $total))], context);
                    assert_eq!(stats.count, cells.len() as u64);
                    let first = |beats: fn(&$cell, &$cell) -> bool| {
                        let wins = |a: $cell, b: $cell| beats(&a, &b) || (a != a && b == b);
                        model.positions(&region).into_iter().reduce(|best, at| if wins(model.cells[at], model.cells[best]) { at } else { best })
                    };
                    let flat = |index: Vec<usize>| index.iter().zip(shape).fold(0, |at, (index, len)| at * len + index);
                    let (least, greatest) = (first(<$cell>::lt), first(<$cell>::gt));
                    assert_eq!((tree.argmin(&region).map(flat), tree.argmax(&region).map(flat)), (least, greatest), "{context:?}");
                    if let (Some(least), Some(greatest)) = (least, greatest) {
                        let expected = [model.cells[least], model.cells[greatest]];
                        assert_same(&[stats.min, stats.max], &expected, context);
                        assert_same(&[tree.min(&region).unwrap(), tree.max(&region).unwrap()], &expected, context);
                    }
                }
                assert_same(&tree.clone().to_vec(), &model.cells, shape);
            });
        }
    )*};
}

fn special(random: &mut Random, usual: f64) -> f64 {
    *[f64::NAN, f64::INFINITY, f64::NEG_INFINITY].get(random.below(40)).unwrap_or(&usual)
}

mixed! {
    small_integers: i64, i64, [wrapping_add, wrapping_sub, wrapping_mul], |r| r.below(7) as i64 - 3, |r| r.below(7) as i64 - 3;
    overflowing_integers: i64, i64, [wrapping_add, wrapping_sub, wrapping_mul], |r| r.next() as i64 >> r.below(64), |r| r.next() as i64 >> r.below(64);
    overflowing_bytes: u8, u64, [wrapping_add, wrapping_sub, wrapping_mul], |r| r.next() as u8 >> r.below(8), |r| r.next() as u8 >> r.below(8);
    overflowing_signed_bytes: i8, i64, [wrapping_add, wrapping_sub, wrapping_mul], |r| r.next() as i8 >> r.below(8), |r| r.next() as i8 >> r.below(8);
    unsigned_words: u64, u64, [wrapping_add, wrapping_sub, wrapping_mul], |r| r.next() >> r.below(64), |r| r.next() >> r.below(64);
    wide_integers: i128, i128, [wrapping_add, wrapping_sub, wrapping_mul], |r| (r.next() as i64).into(), |r| (r.next() as i32).into();
    floats: f64, f64, [add, sub, mul], |r| { let x = r.below(9) as f64 - 4.0; special(r, x) }, |r| { let x = [0.0, -1.0, 0.5, 2.0][r.below(4)]; special(r, x) };
}

#[test]
fn small_summaries_agree_on_every_box() {
    for shape in SMALL_SHAPES {
        let (regions, mut random, mut model) =
            (all_regions(shape), Random(7), Model::new(shape, 0i64));
        let mut peaks = LazyTree::<Max<i64>, Add<i64>, DYN>::new(shape).unwrap();
        let mut troughs = LazyTree::<Min<i64>, Affine<i64>, DYN>::new(shape).unwrap();
        let mut sums = LazyTree::<Sum<i64>, Add<i64>, DYN>::new(shape).unwrap();
        for update in &regions {
            let value = random.below(21) as i64 - 10;
            peaks.update(update, Add(value));
            troughs.update_many(
                &[Affine::multiply(-1), Affine::subtract(value), Affine::multiply(-1)]
                    .map(|action| (update, action)),
            );
            sums.update(update, Add(value));
            model.update(update, |cell| cell + value);
            for (region, peak) in regions.iter().zip(peaks.query_many(&regions)) {
                let cells = model.cells_in(region);
                assert_eq!(peak.max, cells.iter().copied().max().unwrap_or(i64::MIN));
                assert_eq!(troughs.min(region), cells.iter().copied().min());
                assert_eq!(sums.query(region).sum, cells.iter().sum::<i64>());
            }
        }
    }
}

#[test]
fn adding_to_each_column_in_turn_raises_the_minimum() {
    let mut grid = LazyTree::<Min<i64>, Add<i64>, 2>::new([2, 2]).unwrap();
    grid.update((.., 0), Add(1));
    assert_eq!(grid.query((.., ..)).min, 0);
    grid.update((.., 1), Add(1));
    assert_eq!((grid.query((.., ..)).min, grid.get([1, 1])), (1, 1));
    grid.clear();
    assert_eq!(grid.to_vec(), [0; 4]);
}

#[test]
fn factors_whose_product_leaves_the_floats_do_no_harm() {
    for (cell, factor, times) in [(0.0, 2f64.powi(600), 5), (2f64.powi(1000), 2f64.powi(-600), 3)] {
        let mut grid = LazyTree::<Stats<f64>, Affine<f64>, 2>::filled([70, 70], cell).unwrap();
        (0..times).for_each(|_| grid.update((.., ..), Affine::multiply(factor)));
        let expected = (0..times).fold(cell, |cell, _| cell * factor);
        assert_eq!(grid.to_vec(), vec![expected; 4900]);
    }
}

#[test]
fn a_peak_is_found_among_floats_that_round() {
    let (mut random, shape) = (Random(8), [90, 70]);
    let mut grid = LazyTree::<Max<f64>, Add<f64>, 2>::filled(shape, 0.3).unwrap();
    for _ in 0..300 {
        grid.update(random.region(&shape), Add(random.below(100) as f64 * 0.1));
        let region = random.region(&shape);
        if let Some(index) = grid.argmax(&region) {
            assert!(index.iter().zip(&region).all(|(at, range)| range.contains(at)));
            let peak = Model { shape: shape.to_vec(), cells: grid.to_vec() }
                .cells_in(&region)
                .into_iter()
                .fold(0.0, f64::max);
            assert!((grid.get(&index) - peak).abs() < 1e-9);
        }
    }
}

#[test]
fn a_grid_without_cells_and_a_bad_batch_change_nothing() {
    let mut grid = LazyTree::<Max<i64>, Add<i64>, 2>::new([0, 5]).unwrap();
    grid.update((.., ..), Add(1));
    assert_eq!((grid.max((.., ..)), grid.argmax((.., ..)), grid.to_vec()), (None, None, vec![]));
    let mut row = LazyTree::<Max<i64>, Add<i64>, 1>::new([3]).unwrap();
    let error = row.try_update_many(&[(0..2, Add(1)), (0..4, Add(1))]).unwrap_err();
    assert!(error.to_string().starts_with("row 1"));
    assert_eq!(row.to_vec(), [0; 3]);
}

/// A polynomial hash of the cells, which depends on their order.
#[derive(Clone, Copy, Debug, PartialEq)]
struct Hash {
    value: u64,
    ones: u64,
    power: u64,
    len: usize,
}

impl Summary for Hash {
    type Cell = u64;
    fn identity() -> Self {
        Hash { value: 0, ones: 0, power: 1, len: 0 }
    }
    fn of(value: u64) -> Self {
        Hash { value, ones: 1, power: 1_000_003, len: 1 }
    }
    fn combine(self, next: Self) -> Self {
        let shifted = |a: u64, b| a.wrapping_mul(next.power).wrapping_add(b);
        let (value, ones) = (shifted(self.value, next.value), shifted(self.ones, next.ones));
        Hash { value, ones, power: shifted(self.power, 0), len: self.len + next.len }
    }
}

impl Action<Hash> for Add<u64> {
    fn identity() -> Self {
        Add(0)
    }
    fn then(self, next: Self) -> Self {
        Add(self.0 + next.0)
    }
    fn on_cell(self, cell: u64) -> u64 {
        cell + self.0
    }
    fn on_summary(self, hash: Hash) -> Hash {
        Hash { value: hash.value.wrapping_add(hash.ones.wrapping_mul(self.0)), ..hash }
    }
}

#[test]
fn one_axis_keeps_order_and_can_be_searched() {
    for len in [0, 1, 16, 17, 300, 4097] {
        let (mut random, mut cells) = (Random(len as u64), vec![0u64; len]);
        let mut tree = LazyTree::<Hash, Add<u64>, 1>::new([len]).unwrap();
        let hash = |cells: &[u64]| {
            cells.iter().fold(Hash::identity(), |hash, &cell| hash.combine(Hash::of(cell)))
        };
        for _ in 0..200 {
            let (range, value) = (random.range(len), random.next() % 100);
            tree.update(range.clone(), Add(value));
            cells[range].iter_mut().for_each(|cell| *cell += value);
            let (range, at, most) =
                (random.range(len), random.below(len + 1), random.below(len + 1));
            assert_eq!(tree.query(range.clone()), hash(&cells[range]));
            let end = tree
                .max_right(at, |seen| seen == hash(&cells[at..at + seen.len]) && seen.len <= most);
            let start = tree
                .min_left(at, |seen| seen == hash(&cells[at - seen.len..at]) && seen.len <= most);
            assert_eq!((start, end), (at.saturating_sub(most), len.min(at + most)));
        }
    }
}
