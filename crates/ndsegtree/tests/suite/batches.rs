//! Batches large enough to be shared among threads, against single calls.

use ndsegtree::op::{Max, Operation, Sum};
use ndsegtree::{DYN, SegTree, SimdLevel};

use crate::model::{Random, Region, assert_same};

fn agree_with_single_calls<O>(shape: &[usize], count: usize, value: fn(u64) -> O::Value)
where
    O: Operation<Value: PartialEq + std::fmt::Debug> + Default,
{
    let mut random = Random(3);
    let mut batched = SegTree::<O, DYN>::new(shape).unwrap();
    let mut single = batched.clone();
    for _ in 0..2 {
        let updates: Vec<_> =
            (0..count).map(|_| (random.region(shape), value(random.next()))).collect();
        batched.update_many(&updates);
        updates.iter().for_each(|(region, value)| single.update(region, *value));
        let regions: Vec<Region> = (0..count).map(|_| random.region(shape)).collect();
        let expected: Vec<_> = regions.iter().map(|region| single.query(region)).collect();
        assert_same(&batched.query_many(&regions), &expected, shape);
        assert_same(&single.query_many(&regions), &expected, shape);
        batched.update(&updates[0].0, updates[0].1);
        single.update(&updates[0].0, updates[0].1);
    }
    let cells = single.to_vec();
    assert_same(&batched.to_vec(), &cells, shape);
    for _ in 0..300 {
        let index: Vec<_> = shape.iter().map(|&len| random.below(len)).collect();
        let position = index.iter().zip(shape).fold(0, |position, (at, len)| position * len + at);
        assert_eq!(cells[position], single.get(&index));
    }
    let rebuilt = SegTree::<O, DYN>::from_vec(shape, cells).unwrap();
    let region = random.region(shape);
    assert_eq!(rebuilt.query(&region), single.query(&region));
}

#[test]
fn integer_sums() {
    agree_with_single_calls::<Sum<i64>>(&[1501, 1303], 150_000, |bits| bits as i64);
    agree_with_single_calls::<Sum<i64>>(&[70, 45, 90], 20_000, |bits| bits as i64);
    agree_with_single_calls::<Sum<i64>>(&[300_001], 60_000, |bits| bits as i64);
}

#[test]
fn float_sums() {
    agree_with_single_calls::<Sum<f64>>(&[700, 530], 40_000, |bits| (bits % 64) as f64 - 20.0);
    agree_with_single_calls::<Sum<f64>>(&[70, 45, 50], 6_000, |bits| (bits % 64) as f64);
}

#[test]
fn maxima() {
    agree_with_single_calls::<Max<i64>>(&[1030, 257], 40_000, |bits| bits as i64);
}

#[test]
fn floats_have_the_same_bits_on_any_threads_and_instructions() {
    let (shape, mut random) = ([300, 400], Random(4));
    let updates: Vec<_> =
        (0..30_000).map(|_| (random.region(&shape), random.next() as f64 / 7e15)).collect();
    let regions: Vec<_> = (0..30_000).map(|_| random.region(&shape)).collect();
    let run = |threads, level| {
        rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap().install(|| {
            let mut grid = SegTree::<Sum<f64>, 2>::new(shape).unwrap();
            grid.set_simd_level(level);
            grid.update_many(&updates);
            [grid.query_many(&regions), grid.to_vec()].concat()
        })
    };
    let expected = run(1, SimdLevel::detect());
    for (level, threads) in SimdLevel::available().into_iter().zip(2..) {
        assert_same(&run(threads, level), &expected, (level, threads));
    }
}
