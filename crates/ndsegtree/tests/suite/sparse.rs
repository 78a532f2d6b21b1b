//! Sparse trees on shapes that no array could hold, against a list of boxes.

use ndsegtree::op::{Max, Operation, Product, Sum, SumMod, Xor};
use ndsegtree::{DYN, SparseTree};

use crate::model::{Random, Region};

/// Folds one box's value into a total, given the lengths of its overlap.
type Include<T> = fn(T, T, &[usize]) -> T;

fn check<O>(op: O, value: fn(u64) -> O::Value, include: Include<O::Value>)
where
    O: Operation<Value: PartialEq + std::fmt::Debug>,
{
    // The last number is how many boxes in eight are single cells.
    let piles = [
        (1, 700, 0),
        (2, 2300, 0),
        (3, 400, 0),
        (6, 300, 0),
        (1, 300, 6),
        (2, 1100, 6),
        (2, 300, 8),
        (3, 300, 6),
    ];
    for (rank, steps, cells) in piles {
        let (shape, mut random) = (vec![1 << 62; rank], Random(rank as u64));
        // Few enough ends that boxes share edges and repeat.
        let mut ends: Vec<_> = (0..40).map(|_| random.below(1 << 62)).collect();
        ends.extend([0, 1, (1 << 62) - 1, 1 << 62]);
        let region = |random: &mut Random| -> Region {
            if random.below(8) < cells {
                let cell = |_| ends[random.below(40)];
                return (0..rank).map(cell).map(|at| at..at + 1).collect();
            }
            let range = |_| {
                let (a, b) = (ends[random.below(ends.len())], ends[random.below(ends.len())]);
                match random.below(8) {
                    0 if a < 1 << 62 => a..a + 1,
                    1..4 => random.range(1 << 62),
                    _ => a.min(b)..a.max(b),
                }
            };
            (0..rank).map(range).collect()
        };
        let larger = |random: &mut Random| -> Region {
            let corners = region(random).into_iter().zip(region(random));
            corners.map(|(a, b)| a.start.min(b.start)..a.end.max(b.end)).collect()
        };
        let mut tree = SparseTree::<O, DYN>::with_op(op.clone(), &shape).unwrap();
        let identity = tree.query(vec![0..0; rank]);
        let mut boxes: Vec<(Region, O::Value)> = vec![];
        let answer = |boxes: &[(Region, O::Value)], query: &Region| {
            boxes.iter().fold(identity, |total, (region, value)| {
                let lens = region
                    .iter()
                    .zip(query)
                    .map(|(a, b)| a.end.min(b.end).saturating_sub(a.start.max(b.start)));
                let lens: Vec<_> = lens.collect();
                if lens.contains(&0) { total } else { include(total, *value, &lens) }
            })
        };
        for _ in 0..steps {
            boxes.push((region(&mut random), value(random.next())));
            tree.update(&boxes[boxes.len() - 1].0, boxes[boxes.len() - 1].1);
            let query =
                if random.below(2) == 0 { region(&mut random) } else { larger(&mut random) };
            assert_eq!(
                tree.query(&query),
                answer(&boxes, &query),
                "{} boxes, {query:?}",
                boxes.len()
            );
        }
        for count in [1, 131, 1024, 15_001] {
            let more: Vec<_> =
                (0..count).map(|_| (region(&mut random), value(random.next()))).collect();
            tree.update_many(&more);
            boxes.extend(more);
            let queries: Vec<_> =
                (0..130).map(|_| larger(&mut random)).chain([vec![0..1 << 62; rank]]).collect();
            let expected: Vec<_> = queries.iter().map(|query| answer(&boxes, query)).collect();
            assert_eq!(tree.query_many(&queries), expected);
        }
    }
}

#[test]
fn wide_sums() {
    check(
        Sum::<i128>::default(),
        |bits| (bits as i64).into(),
        |total, value, lens| {
            total.wrapping_add(
                lens.iter().fold(value, |value, &len| value.wrapping_mul(len as i128)),
            )
        },
    );
}

#[test]
fn modular_sums() {
    const M: u64 = 998244353;
    check(
        SumMod::new(M).unwrap(),
        |bits| bits,
        |total, value, lens| {
            (total + lens.iter().fold(value % M, |value, &len| value * (len as u64 % M) % M)) % M
        },
    );
}

#[test]
fn parities() {
    check(
        Xor::<u64>::default(),
        |bits| bits,
        |total, value, lens| {
            if lens.iter().all(|len| len % 2 == 1) { total ^ value } else { total }
        },
    );
}

#[test]
fn maxima() {
    check(Max::<i64>::default(), |bits| bits as i64, |total, value, _| total.max(value));
}

#[test]
fn volumes_past_64_bits_work_for_floats() {
    let mut sums = SparseTree::<Sum<f64>, 3>::new([1 << 62; 3]).unwrap();
    sums.update([..; 3], 0.5);
    assert_eq!(sums.query([..; 3]), 2f64.powi(185));
    let mut products = SparseTree::<Product<f64>, 2>::new([1 << 60; 2]).unwrap();
    products.update_many(&[([..; 2], 4.0), ([..; 2], 0.25)]);
    products.update((7, 9), -3.0);
    assert_eq!(products.query([..; 2]), -3.0);
}

#[test]
fn one_box_takes_almost_no_memory() {
    let mut grid = SparseTree::<Sum<i128>, 2>::new([1_000_000_000; 2]).unwrap();
    grid.update((.., 1..), 1);
    assert_eq!(
        grid.pool((.., ..), [1, 2]).unwrap(),
        [499_999_999_000_000_000, 500_000_000_000_000_000]
    );
    assert!(grid.heap_bytes() < 1024 && grid.try_to_vec().is_err());
}

#[test]
fn a_few_queries_build_no_index() {
    let mut random = Random(1);
    let boxes: Vec<_> =
        (0..50_000).map(|_| ([random.range(1 << 20), random.range(1 << 20)], 1)).collect();
    let mut grid = SparseTree::<Sum<i64>, 2>::new([1 << 20; 2]).unwrap();
    grid.update_many(&boxes);
    let bare = grid.heap_bytes();
    let scanned = grid.query((5.., ..9999));
    assert_eq!(grid.query_many(&[[5..1 << 20, 0..9999]]), [scanned]);
    assert_eq!(grid.heap_bytes(), bare);
    (0..20).for_each(|_| assert_eq!(grid.query((5.., ..9999)), scanned));
    assert!(grid.heap_bytes() > bare);
}

/// Asks batches of far fewer boxes than the grid has, which all lie along rows unless `has_tall_box`.
fn check_batches_along_rows<O>(op: O, value: fn(u64) -> O::Value, has_tall_box: bool)
where
    O: Operation<Value: PartialEq + std::fmt::Debug>,
{
    for shape in [vec![300], vec![4, 1 << 59], vec![3, 2, 50]] {
        let (mut random, last) = (Random(shape.len() as u64), shape.len() - 1);
        let along_row = |random: &mut Random| -> Region {
            let rows = Vec::from_iter(shape[..last].iter().map(|&len| random.below(len)));
            rows.into_iter().map(|row| row..row + 1).chain([random.range(shape[last])]).collect()
        };
        let mut boxes: Vec<_> = (0..3000)
            .map(|_| (along_row(&mut random), value(random.below(1 << 40) as u64)))
            .collect();
        boxes[..700].sort_by_key(|(region, _)| (region[0].start, region[last].start));
        if has_tall_box {
            boxes[1400].0 = shape.iter().map(|&len| 0..len).collect();
        }
        let [mut grid, mut model] =
            [(); 2].map(|()| SparseTree::<O, DYN>::with_op(op.clone(), &shape).unwrap());
        grid.update_many(&boxes);
        boxes.iter().for_each(|(region, value)| model.update(region, *value));
        let bare = grid.heap_bytes();
        for batch in 0..6 {
            let queries: Vec<_> = (0..150).map(|_| along_row(&mut random)).collect();
            let singles: Vec<_> = queries.iter().map(|query| model.query(query)).collect();
            assert_eq!(grid.query_many(&queries), singles);
            let has_index = batch >= 4 || has_tall_box && last > 0;
            assert_eq!(grid.heap_bytes() > bare, has_index, "{shape:?}, batch {batch}");
        }
    }
}

#[test]
fn a_pass_over_enough_boxes_for_two_threads_counts_each_once() {
    let (mut random, len) = (Random(7), 500);
    let mut cells = vec![0; len];
    let boxes: Vec<_> = (0..70_001)
        .map(|_| {
            let (range, value) = (random.range(len), random.below(100) as i64 - 40);
            cells[range.clone()].iter_mut().for_each(|cell| *cell += value);
            (Region::from_iter([range]), value)
        })
        .collect();
    let mut grid = SparseTree::<_, DYN>::with_op(Sum::<i64>::default(), &[len][..]).unwrap();
    grid.update_many(&boxes);
    let bare = grid.heap_bytes();
    let ranges: Vec<_> = (0..200).map(|_| random.range(len)).collect();
    let queries = Vec::from_iter(ranges.iter().map(|range| Region::from_iter([range.clone()])));
    let sums = Vec::from_iter(ranges.into_iter().map(|range| cells[range].iter().sum::<i64>()));
    assert_eq!(grid.query_many(&queries), sums);
    assert_eq!(grid.heap_bytes(), bare, "an index was built");
}

#[test]
fn the_first_small_batches_along_rows_build_no_index() {
    for has_tall_box in [false, true] {
        check_batches_along_rows(
            Sum::<i64>::default(),
            |bits| bits as i64 - (1 << 39),
            has_tall_box,
        );
        check_batches_along_rows(SumMod::new(998244353).unwrap(), |bits| bits, has_tall_box);
        check_batches_along_rows(Xor::<u64>::default(), |bits| bits, has_tall_box);
    }
}
