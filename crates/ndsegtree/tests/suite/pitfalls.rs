//! Faults that similar tools have had, each on every path that could bring it back.

use std::ops::Range;

use ndsegtree::op::{Max, Min, Operation, Product, Sum};
use ndsegtree::{DYN, Error, SegTree, SimdLevel, SparseTree};

use crate::model::{Model, Random, assert_same};

type Box2 = [Range<usize>; 2];

/// The answers from single calls, from batches large enough for the bulk methods, and from a sparse
/// tree, at every vector level.
fn every_path<O: Operation + Default>(
    shape: [usize; 2],
    updates: &[(Box2, O::Value)],
    queries: &[Box2],
) -> Vec<Vec<O::Value>> {
    let mut random = Random(5);
    let mut sparse = SparseTree::<O, 2>::new(shape).unwrap();
    let identity = sparse.query([0..0, 0..0]);
    let filler: Vec<Box2> = (0..4000).map(|_| shape.map(|len| random.range(len))).collect();
    let many_updates: Vec<_> = updates
        .iter()
        .cloned()
        .chain(filler.iter().map(|region| (region.clone(), identity)))
        .collect();
    sparse.update_many(&many_updates);
    let mut answers = vec![sparse.query_many(queries)];
    for level in SimdLevel::available() {
        let mut single = SegTree::<O, 2>::new(shape).unwrap();
        single.set_simd_level(level);
        let mut batched = single.clone();
        updates.iter().for_each(|(region, value)| single.update(region, *value));
        batched.update_many(&many_updates);
        for grid in [SegTree::from_vec(shape, single.to_vec()).unwrap(), single, batched] {
            answers.push(queries.iter().map(|region| grid.query(region)).collect());
            answers.push(grid.query_many(&[queries, &filler].concat())[..queries.len()].to_vec());
        }
    }
    answers
}

#[track_caller]
fn check<O>(
    shape: [usize; 2],
    updates: &[(Box2, O::Value)],
    queries: &[Box2],
    expected: &[O::Value],
) where
    O: Operation<Value: PartialEq + std::fmt::Debug> + Default,
{
    for (path, answers) in every_path::<O>(shape, updates, queries).iter().enumerate() {
        assert_same(answers, expected, ("path", path));
    }
}

#[test]
fn counts_pass_255() {
    check::<Sum<i64>>([3, 3], &vec![([1..2, 1..2], 1u8.into()); 256], &[[1..2, 1..2]], &[256]);
}

#[test]
fn integers_never_pass_through_a_float() {
    check::<Sum<i64>>(
        [40, 40],
        &[([5..6, 7..8], (1 << 53) + 1)],
        &[[0..40, 0..40]],
        &[9007199254740993],
    );
}

#[test]
fn sums_wrap_but_are_exact_whenever_the_answer_fits() {
    let queries = [[0..2, 0..2], [1..2, 1..2]];
    check::<Sum<i64>>([2, 2], &[([0..2, 0..2], 1 << 62)], &queries, &[0, 1 << 62]);
    check::<Sum<i128>>([2, 2], &[([0..2, 0..2], 1 << 62)], &queries, &[1 << 64, 1 << 62]);
}

#[test]
fn a_huge_float_spoils_nothing_elsewhere() {
    for side in [4, 50] {
        let updates = [([0..2, 0..2], 1e16), ([2..4, 2..4], 0.1)];
        check::<Sum<f64>>([side; 2], &updates, &[[3..4, 3..4], [0..1, 3..4]], &[0.1, 0.0]);
    }
}

#[test]
fn nan_and_infinity_stay_in_their_cells() {
    for (special, shape) in
        [f64::NAN, f64::INFINITY].into_iter().flat_map(|x| [(x, [1, 3]), (x, [40, 40])])
    {
        let updates = [([0..1, 0..1], special), ([0..1, 1..3], 1.0)];
        check::<Sum<f64>>(shape, &updates, &[[0..1, 1..3], [0..1, 0..3]], &[2.0, special]);
    }
}

#[test]
fn nan_wins_an_extreme_in_either_order() {
    for values in [[f64::NAN, 1.0], [1.0, f64::NAN], [1.0, -f64::NAN]] {
        let updates = values.map(|value| ([2..3, 2..3], value));
        check::<Max<f64>>(
            [20, 20],
            &updates,
            &[[2..3, 2..3], [3..9, 0..9]],
            &[f64::NAN, f64::NEG_INFINITY],
        );
        check::<Min<f64>>(
            [20, 20],
            &updates,
            &[[2..3, 2..3], [3..9, 0..9]],
            &[f64::NAN, f64::INFINITY],
        );
    }
}

#[test]
fn sums_of_positive_floats_are_never_negative_and_are_accurate() {
    let (mut random, mut model) = (Random(6), Model::new(&[60, 60], 0.0));
    let updates: Vec<_> = (0..40)
        .map(|_| ([60; 2].map(|len| random.range(len)), 10f64.powi(random.below(60) as i32 - 30)))
        .collect();
    updates.iter().for_each(|(region, value)| model.update(region, |cell| cell + value));
    let queries: Vec<_> = (0..500).map(|_| [60; 2].map(|len| random.range(len))).collect();
    for answers in every_path::<Sum<f64>>([60, 60], &updates, &queries) {
        for (answer, region) in answers.into_iter().zip(&queries) {
            let expected: f64 = model.cells_in(region).iter().sum();
            assert!(
                answer >= 0.0 && (answer - expected).abs() <= 1e-12 * expected,
                "{answer} for {expected}"
            );
        }
    }
}

#[test]
fn a_float_product_overflows_only_if_the_answer_does() {
    let all = [0..100, 0..100];
    check::<Product<f64>>(
        [100, 100],
        &[(all.clone(), 2.0), (all.clone(), 0.5)],
        &[all.clone(), [3..9, 5..77]],
        &[1.0, 1.0],
    );
    let updates = [([0..50, 0..100], 4.0), ([50..100, 0..100], 0.25)];
    let queries = [all, [0..50, 0..100], [50..100, 0..100], [50..57, 0..75], [49..50, 0..3]];
    check::<Product<f64>>(
        [100, 100],
        &updates,
        &queries,
        &[1.0, f64::INFINITY, 0.0, f64::from_bits(1 << 24), 64.0],
    );
}

#[test]
fn products_take_negatives_and_zeros() {
    let queries = [[0..2, 0..2], [0..3, 0..3]];
    check::<Product<f64>>(
        [3, 3],
        &[([0..1, 0..1], -2.0), ([2..3, 2..3], 0.0)],
        &queries,
        &[-2.0, 0.0],
    );
    check::<Product<i64>>([3, 3], &[([0..1, 0..1], -2), ([2..3, 2..3], 0)], &queries, &[-2, 0]);
}

#[test]
fn single_precision_sums_keep_counting_past_two_to_the_24() {
    let updates = [([0..8, 0..8], 16777216.0), ([1..2, 1..2], 1.0), ([0..8, 0..8], -16777216.0)];
    let mut grid = SegTree::<Sum<f32>, 2>::new([20, 20]).unwrap();
    grid.update_many(&updates);
    assert_eq!(grid.query((.., ..)), 1.0);
}

#[test]
fn an_empty_batch_changes_nothing() {
    let mut grid = SegTree::<Sum<i64>, 2>::from_vec([1, 2], vec![3, 4]).unwrap();
    grid.update_many::<Box2>(&[]);
    assert_eq!((grid.query_many::<Box2>(&[]), grid.to_vec()), (vec![], vec![3, 4]));
}

#[test]
#[allow(clippy::reversed_empty_ranges)]
fn a_bad_last_box_is_named_and_changes_nothing() {
    for (count, bad) in [(2, 4..2), (2, 0..6), (50_000, 4..2), (50_000, usize::MAX - 2..usize::MAX)]
    {
        let mut updates = vec![([0..5, 1..4], 1); count];
        updates.push(([0..5, bad], 1));
        let regions: Vec<_> = updates.iter().map(|update| update.0.clone()).collect();
        macro_rules! check {
            ($($tree:ty),*) => {$(
                let mut grid = <$tree>::new([5, 5]).unwrap();
                let before = grid.to_vec();
                for error in [grid.try_update_many(&updates).unwrap_err(), grid.try_query_many(&regions).unwrap_err()] {
                    assert!(matches!(error, Error::BadRange { row: Some(row), axis: 1, .. } if row == count), "{error}");
                }
                assert_eq!(grid.to_vec(), before);
            )*};
        }
        check!(SegTree<Sum<i64>, 2>, SegTree<Max<i64>, 2>, SparseTree<Sum<i64>, 2>);
    }
}

#[test]
fn awkward_shapes_work_and_are_not_padded_to_powers_of_two() {
    for shape in [&[1][..], &[1, 1000], &[1000, 1], &[7, 9, 65], &[0, 5], &[1025, 1025], &[4000, 3]]
    {
        let whole: Vec<_> = shape.iter().map(|&len| 0..len).collect();
        let cells: usize = shape.iter().product();
        let mut integers = SegTree::<Sum<i64>, DYN>::new(shape).unwrap();
        let mut floats = SegTree::<Sum<f64>, DYN>::new(shape).unwrap();
        integers.update(&whole, 2);
        floats.update(&whole, 2.0);
        assert_eq!((integers.query(&whole), integers.to_vec()), (2 * cells as i64, vec![2; cells]));
        assert_eq!((floats.query(&whole), floats.to_vec()), (2.0 * cells as f64, vec![2.0; cells]));
        let limit = 2048 + cells * if shape.len() < 3 { 15 } else { 24 };
        assert!(integers.heap_bytes().max(floats.heap_bytes()) <= limit, "{shape:?}");
    }
}
