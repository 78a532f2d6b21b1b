//! The brute-force model, and the checks that every tree and operation goes through.

use std::fmt::Debug;
use std::ops::Range;

use ndsegtree::op::Operation;
use ndsegtree::{DYN, SegTree, SparseTree, query_many, rasterize};
use proptest::prelude::*;
use proptest::test_runner::{Config, RngSeed, TestRunner};

pub type Region = Vec<Range<usize>>;

/// A plain array.
#[derive(Clone)]
pub struct Model<T> {
    pub shape: Vec<usize>,
    pub cells: Vec<T>,
}

impl<T: Copy> Model<T> {
    pub fn new(shape: &[usize], cell: T) -> Self {
        Self { shape: shape.to_vec(), cells: vec![cell; shape.iter().product()] }
    }

    /// The positions of a box's cells, in row order.
    pub fn positions(&self, region: &[Range<usize>]) -> Vec<usize> {
        region.iter().zip(&self.shape).fold(vec![0], |rows, (range, len)| {
            rows.iter().flat_map(|row| range.clone().map(move |at| row * len + at)).collect()
        })
    }

    pub fn update(&mut self, region: &[Range<usize>], mut change: impl FnMut(T) -> T) {
        for at in self.positions(region) {
            self.cells[at] = change(self.cells[at]);
        }
    }

    pub fn cells_in(&self, region: &[Range<usize>]) -> Vec<T> {
        self.positions(region).into_iter().map(|at| self.cells[at]).collect()
    }
}

/// SplitMix64, so that a failing case is one seed.
pub struct Random(pub u64);

impl Random {
    pub fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9e3779b97f4a7c15);
        let x = (self.0 ^ self.0 >> 30).wrapping_mul(0xbf58476d1ce4e5b9);
        let x = (x ^ x >> 27).wrapping_mul(0x94d049bb133111eb);
        x ^ x >> 31
    }

    pub fn below(&mut self, limit: usize) -> usize {
        (self.next() % limit as u64) as usize
    }

    /// Mostly uniform ends, with edges, single cells and a few empty ranges mixed in.
    pub fn range(&mut self, len: usize) -> Range<usize> {
        if len == 0 {
            return 0..0;
        }
        let (a, b) = (self.below(len), self.below(len));
        match self.below(32) {
            0 => a..a,
            1..4 => 0..len,
            4..7 => a..a + 1,
            7..9 => a..len,
            9..11 => 0..a + 1,
            _ => a.min(b)..a.max(b) + 1,
        }
    }

    pub fn region(&mut self, shape: &[usize]) -> Region {
        shape.iter().map(|&len| self.range(len)).collect()
    }
}

/// Runs a check on seeded random shapes of ranks 1 to 6.
pub fn for_shapes(cases: u32, check: impl Fn(&[usize], &mut Random)) {
    for (rank, longest) in [(1, 5000usize), (2, 140), (3, 36), (4, 18), (5, 11), (6, 10)] {
        let lens = prop_oneof![1 => 1..=3usize, 4 => 1..=longest];
        let shapes = prop::collection::vec(lens, rank)
            .prop_filter("too slow", |shape| shape.iter().product::<usize>() < 20_000);
        let config = Config {
            cases,
            rng_seed: RngSeed::Fixed(rank as u64),
            failure_persistence: None,
            ..Config::default()
        };
        TestRunner::new(config)
            .run(&(shapes, any::<u64>()), |(shape, seed)| {
                check(&shape, &mut Random(seed));
                Ok(())
            })
            .unwrap();
    }
}

pub const SMALL_SHAPES: [&[usize]; 7] =
    [&[1], &[9], &[35], &[2, 5], &[3, 10], &[10, 2], &[2, 3, 2]];

/// Every box of a shape, with one empty range on each axis.
pub fn all_regions(shape: &[usize]) -> Vec<Region> {
    shape.iter().fold(vec![vec![]], |regions, &len| {
        let ranges = (0..len)
            .flat_map(|lo| (lo + 1..=len).map(move |hi| lo..hi))
            .chain(std::iter::once(len..len));
        ranges
            .flat_map(|range| {
                regions.iter().map(move |region| [region.clone(), vec![range.clone()]].concat())
            })
            .collect()
    })
}

/// An operation, with the same thing written plainly.
pub struct Case<O: Operation> {
    pub op: O,
    pub identity: O::Value,
    pub combine: fn(O::Value, O::Value) -> O::Value,
    pub value: fn(&mut Random) -> O::Value,
}

/// Equality under which a NaN equals a NaN.
#[track_caller]
#[allow(clippy::eq_op)]
pub fn assert_same<T: PartialEq + Debug>(found: &[T], expected: &[T], context: impl Debug) {
    assert_eq!(found.len(), expected.len(), "{context:?}");
    for (at, (a, b)) in found.iter().zip(expected).enumerate() {
        assert!(a == b || (a != a && b != b), "item {at}: {a:?}, not {b:?}, in {context:?}");
    }
}

macro_rules! checks {
    ($check:ident, $tree:ident, $steps:literal) => {
        fn $check(&self, shape: &[usize], random: &mut Random) {
            let levels = ndsegtree::SimdLevel::available();
            let mut model = Model::new(shape, self.identity);
            let mut tree = $tree::<O, DYN>::with_op(self.op.clone(), shape).unwrap();
            if random.below(2) == 0 && model.cells.len() < 3000 {
                model.cells.fill_with(|| (self.combine)(self.identity, (self.value)(random)));
                tree =
                    $tree::from_vec_with_op(self.op.clone(), shape, model.cells.clone()).unwrap();
            }
            for step in 0..$steps {
                tree.set_simd_level(levels[random.below(levels.len())]);
                let (region, value) = (random.region(shape), (self.value)(random));
                model.update(&region, |cell| (self.combine)(cell, value));
                tree.update(&region, value);
                let region = random.region(shape);
                assert_same(
                    &[tree.query(&region)],
                    &[self.answer(&model, &region)],
                    (shape, step, &region),
                );
            }
            assert_same(&tree.to_vec(), &model.cells, (shape, "cells"));

            let window = random.region(shape);
            let bins: Vec<_> =
                window.iter().map(|range| range.len().min(1 + random.below(4))).collect();
            let parts = window.iter().zip(&bins).fold(
                vec![vec![]],
                |parts: Vec<Region>, (range, &bins)| {
                    let edge = |bin| range.start + bin * range.len() / bins;
                    parts
                        .iter()
                        .flat_map(|part| {
                            (0..bins).map(move |bin| {
                                [part.clone(), vec![edge(bin)..edge(bin + 1)]].concat()
                            })
                        })
                        .collect()
                },
            );
            let expected: Vec<_> = parts.iter().map(|part| self.answer(&model, part)).collect();
            assert_same(&tree.pool(&window, &bins).unwrap(), &expected, (shape, &window, &bins));

            tree.merge(&tree.clone());
            model.cells.iter_mut().for_each(|cell| *cell = (self.combine)(*cell, *cell));
            assert_same(&tree.to_vec(), &model.cells, (shape, "merged"));
            tree.clear();
            assert_same(
                &tree.to_vec(),
                &Model::new(shape, self.identity).cells,
                (shape, "cleared"),
            );
        }
    };
}

impl<O: Operation<Value: PartialEq + Debug>> Case<O> {
    pub fn answer(&self, model: &Model<O::Value>, region: &[Range<usize>]) -> O::Value {
        model.cells_in(region).into_iter().fold(self.identity, self.combine)
    }

    checks!(check_dense, SegTree, 24);
    checks!(check_sparse, SparseTree, 300);

    /// Every update against every query.
    fn check_exhaustively(&self, shape: &[usize]) {
        let (regions, mut random) = (all_regions(shape), Random(1));
        for (update, level) in
            regions.iter().zip(ndsegtree::SimdLevel::available().into_iter().cycle())
        {
            let (value, mut model) = ((self.value)(&mut random), Model::new(shape, self.identity));
            let mut tree = SegTree::<O, DYN>::with_op(self.op.clone(), shape).unwrap();
            tree.set_simd_level(level);
            tree.update(update, value);
            model.update(update, |cell| (self.combine)(cell, value));
            let found: Vec<_> = regions.iter().map(|region| tree.query(region)).collect();
            let expected: Vec<_> =
                regions.iter().map(|region| self.answer(&model, region)).collect();
            assert_same(&found, &expected, (shape, update));
        }
    }

    /// Batches from one box to enough for the bulk methods, on fresh and on used trees.
    fn check_batches(&self, shape: &[usize], level: ndsegtree::SimdLevel) {
        let (mut model, mut random) = (Model::new(shape, self.identity), Random(2));
        let mut tree = SegTree::<O, DYN>::with_op(self.op.clone(), shape).unwrap();
        tree.set_simd_level(level);
        for count in [1500, 1, 200, 1500] {
            let updates: Vec<_> =
                (0..count).map(|_| (random.region(shape), (self.value)(&mut random))).collect();
            tree.update_many(&updates);
            updates.iter().for_each(|(region, value)| {
                model.update(region, |cell| (self.combine)(cell, *value))
            });
            let regions: Vec<_> = (0..1500).map(|_| random.region(shape)).collect();
            let expected: Vec<_> =
                regions.iter().map(|region| self.answer(&model, region)).collect();
            assert_same(&tree.query_many(&regions), &expected, (shape, count));
            assert_same(&[tree.query(&regions[0])], &expected[..1], (shape, count));
        }
        assert_same(&tree.to_vec(), &model.cells, shape);
    }

    /// `rasterize` and `query_many`, with too few boxes for a tree and with enough.
    fn check_one_batch(&self, shape: &[usize], random: &mut Random) {
        for count in [0, 3, 400] {
            let mut model = Model::new(shape, self.identity);
            let updates: Vec<_> =
                (0..count).map(|_| (random.region(shape), (self.value)(random))).collect();
            for (region, value) in &updates {
                model.update(region, |cell| (self.combine)(cell, *value));
            }
            let cells = rasterize::<O, _, DYN>(self.op.clone(), shape, &updates).unwrap();
            assert_same(&cells, &model.cells, (shape, count));
            let regions: Vec<_> = (0..count).map(|_| random.region(shape)).collect();
            let expected: Vec<_> =
                regions.iter().map(|region| self.answer(&model, region)).collect();
            let answers =
                query_many::<O, _, DYN>(self.op.clone(), shape, &cells, &regions).unwrap();
            assert_same(&answers, &expected, (shape, count));
        }
    }

    pub fn check(&self) {
        for_shapes(2, |shape, random| self.check_one_batch(shape, random));
        SMALL_SHAPES.iter().for_each(|shape| self.check_exhaustively(shape));
        for_shapes(10, |shape, random| self.check_dense(shape, random));
        for_shapes(2, |shape, random| self.check_sparse(shape, random));
        let shapes: [&[usize]; 6] =
            [&[700], &[37, 50], &[1, 67, 3], &[11, 9, 13], &[9, 2, 3, 10], &[3, 2, 3, 2, 5, 3]];
        for (shape, level) in
            shapes.into_iter().zip(ndsegtree::SimdLevel::available().into_iter().cycle())
        {
            self.check_batches(shape, level);
        }
    }
}
