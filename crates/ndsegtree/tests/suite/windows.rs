//! `Windows`, and the searches of the grids, against brute force.

use std::sync::atomic::AtomicBool;

use ndsegtree::op::{Monoid, Sum};
use ndsegtree::{DYN, Error, Grid, Limits, Pick, Ranking, Score, SegTree, Windows};

use crate::model::{Model, Random, Region, for_shapes};

/// Every window of a size inside a box, in row order.
fn all_windows(within: &Region, size: &[usize]) -> Vec<Region> {
    within.iter().zip(size).fold(vec![vec![]], |windows, (range, &len)| {
        let starts = range.start..(range.end + 1).saturating_sub(len);
        let extended = |window: &Region| {
            let window = window.clone();
            starts.clone().map(move |start| {
                [&window[..], std::slice::from_ref(&(start..start + len))].concat()
            })
        };
        windows.iter().flat_map(extended).collect()
    })
}

/// A grid with a few boxes on it, a box to search, and a size.
fn random_case(shape: &[usize], random: &mut Random) -> (Model<i16>, Region, Vec<usize>) {
    let mut model = Model::new(shape, 0);
    for _ in 0..random.below(12) {
        let region: Region = random
            .region(shape)
            .into_iter()
            .map(|range| range.start..range.start + range.len().div_ceil(3))
            .collect();
        let value = random.below(4) as i16 - 1;
        model.update(&region, |cell| cell + value);
    }
    let within = if random.below(2) == 0 {
        random.region(shape)
    } else {
        shape.iter().map(|&len| 0..len).collect()
    };
    let size = within
        .iter()
        .map(|range| 1 + random.below(range.len().clamp(1, 150).div_ceil(3)))
        .collect();
    (model, within, size)
}

#[test]
fn a_free_window_is_the_one_that_brute_force_picks() {
    for_shapes(40, |shape, random| {
        let (model, within, size) = random_case(shape, random);
        let (limit, axis) = (random.below(2) as i16, random.below(shape.len()));
        let mut free = all_windows(&within, &size);
        free.retain(|window| model.cells_in(window).iter().all(|&cell| cell <= limit));
        let point: Vec<_> =
            shape.iter().map(|&len| random.below(2 * len + 4) as f64 / 2.0 - 1.0).collect();
        let distance = |window: &&Region| {
            window
                .iter()
                .zip(&point)
                .map(|(range, at)| (2.0 * (range.start as f64 - at)).powi(2) as u64)
                .sum::<u64>()
        };
        let number = random.next();
        let mut grid = Grid::<i16, DYN>::from_vec(shape, model.cells.clone()).unwrap();
        let tree = SegTree::<Sum<i16>, DYN>::from_vec(shape, model.cells.clone()).unwrap();
        for (pick, expected) in [
            (Pick::First, free.first()),
            (Pick::Earliest(axis), free.iter().min_by_key(|window| window[axis].start)),
            (Pick::Nearest(point.clone()), free.iter().min_by_key(distance)),
            (
                Pick::Random(number),
                free.get(((u128::from(number) * free.len() as u128) >> 64) as usize),
            ),
        ] {
            assert_eq!(
                tree.find_free(&within, &size, limit, &pick).unwrap().as_ref(),
                expected,
                "{pick:?}"
            );
            // The grid moves from its cells to its bits if it is asked often enough.
            for _ in 0..12 {
                assert_eq!(
                    grid.find_free(&within, &size, limit, &pick).unwrap().as_ref(),
                    expected,
                    "{pick:?}"
                );
            }
        }
    });
}

#[test]
fn a_fit_under_a_footprint_and_several_limits_is_the_one_that_brute_force_picks() {
    for_shapes(60, |shape, random| {
        let (model, within, size) = random_case(shape, random);
        let limit_shape = Vec::from_iter(size.iter().map(|&len| [1, 1, len][random.below(3)]));
        let values = Vec::from_iter(
            (0..limit_shape.iter().product()).map(|_| random.below(5).min(2) as i16),
        );
        let cells = all_windows(&size.iter().map(|&len| 0..len).collect(), &vec![1; size.len()]);
        let limit_of = |cell: &Region| {
            values[cell
                .iter()
                .zip(&limit_shape)
                .fold(0, |at, (range, len)| at * len + range.start % len)]
        };
        let gaps = [2, 30, 1000][random.below(3)];
        let counts = Vec::from_iter((0..cells.len()).map(|at| at == 0 || random.below(gaps) > 0));
        let limits = Limits::each(&limit_shape, &values).unwrap().footprint(&counts).unwrap();
        let mut free = all_windows(&within, &size);
        free.retain(|window| {
            let mut tests = model.cells_in(window).into_iter().zip(&cells).zip(&counts);
            tests.all(|((value, cell), &counts)| !counts || value <= limit_of(cell))
        });
        let (axis, point) = (
            random.below(shape.len()),
            Vec::from_iter(shape.iter().map(|&len| random.below(len + 1))),
        );
        let distance = |window: &&Region| {
            window
                .iter()
                .zip(&point)
                .map(|(range, &at)| range.start.abs_diff(at).pow(2))
                .sum::<usize>()
        };
        let mut grid = Grid::<i16, DYN>::from_vec(shape, model.cells.clone()).unwrap();
        let tree = SegTree::<Sum<i16>, DYN>::from_vec(shape, model.cells.clone()).unwrap();
        for (pick, expected) in [
            (Pick::First, free.first()),
            (Pick::Earliest(axis), free.iter().min_by_key(|window| window[axis].start)),
            (
                Pick::Nearest(point.iter().map(|&at| at as f64).collect()),
                free.iter().min_by_key(distance),
            ),
        ] {
            assert_eq!(
                grid.find_fit(&within, &size, &limits, &pick).unwrap().as_ref(),
                expected,
                "{pick:?}"
            );
            assert_eq!(
                tree.find_fit(&within, &size, &limits, &pick).unwrap().as_ref(),
                expected,
                "{pick:?}"
            );
        }
        let at_random =
            grid.find_fit(&within, &size, &limits, &Pick::Random(random.next())).unwrap();
        assert!(at_random.map_or(free.is_empty(), |window| free.contains(&window)));
    });
}

/// Composes the functions `x -> a * x + b`, so that the order of cells matters.
#[derive(Clone)]
struct Compose;

impl Monoid for Compose {
    type Value = [u32; 2];

    fn identity(&self) -> [u32; 2] {
        [1, 0]
    }

    fn combine(&self, [a, b]: [u32; 2], [c, d]: [u32; 2]) -> [u32; 2] {
        [a.wrapping_mul(c), b.wrapping_mul(c).wrapping_add(d)]
    }
}

#[test]
fn each_cell_of_a_window_is_combined_once_and_in_order() {
    let mut random = Random(1);
    let cells: Vec<_> =
        (0..300).map(|_| [random.next() as u32 | 1, random.next() as u32]).collect();
    for len in 1..=300 {
        let fold = |window: &[[u32; 2]]| {
            window.iter().fold([1, 0], |all, &cell| Compose.combine(all, cell))
        };
        let expected: Vec<_> = cells.windows(len).map(fold).collect();
        assert_eq!(Windows::new([300], &cells, [len]).unwrap().reduce(Compose).unwrap(), expected);
    }
}

#[test]
fn aggregates_and_best_windows_agree_with_brute_force() {
    for_shapes(25, |shape, random| {
        let (model, within, size) = random_case(shape, random);
        let windows = Windows::new::<DYN>(shape, &model.cells, &size)
            .unwrap()
            .within::<DYN>(&within)
            .unwrap();
        let all = all_windows(&within, &size);
        let each = |of: fn(Vec<i16>) -> i64| {
            all.iter().map(|window| of(model.cells_in(window))).collect::<Vec<_>>()
        };
        let sums = each(|cells| cells.into_iter().map(i64::from).sum());
        let minima = each(|cells| cells.into_iter().min().unwrap().into());
        assert_eq!(windows.sums().unwrap(), sums);
        assert!(windows.minima().unwrap().into_iter().map(i64::from).eq(minima.iter().copied()));

        for (ranking, scores, sign) in
            [(Ranking::Greatest(Score::Sum), sums, -1), (Ranking::Least(Score::Min), minima, 1)]
        {
            let mut order: Vec<_> = (0..all.len()).collect();
            order.sort_by_key(|&at| sign * scores[at]);
            let mut chosen = Vec::<Region>::new();
            for window in order.into_iter().map(|at| &all[at]) {
                let is_apart = |other: &Region| {
                    other.iter().zip(window).any(|(a, b)| a.end <= b.start || b.end <= a.start)
                };
                if chosen.len() < 9 && chosen.iter().all(is_apart) {
                    chosen.push(window.clone());
                }
            }
            assert_eq!(windows.find_best(ranking, 9).unwrap(), chosen);
        }
    });
}

#[test]
fn bad_input_is_named_and_a_flag_stops_the_work() {
    let message =
        |size: &[usize]| Windows::new::<DYN>(vec![2, 2], &[0; 4], size).err().unwrap().to_string();
    assert_eq!(message(&[1, 0]), "the size must be at least 1 on every axis, but is 0 on axis 1");
    assert_eq!(message(&[1]), "the size needs a length for each of the grid's 2 axes, but has 1");
    let (cells, stop) = ([0.0; 4], AtomicBool::new(true));
    let windows = Windows::new([2, 2], &cells, [1, 1]).unwrap();
    assert!(windows.find_free(f64::NAN, &Pick::First).is_err());
    assert!(windows.find_free(0.0, &Pick::Earliest(2)).is_err());
    assert!(windows.find_free(0.0, &Pick::Nearest(vec![0.0, f64::INFINITY])).is_err());
    let fault = |limits: Result<Limits, Error>| {
        limits.and_then(|limits| windows.find_fit(&limits, &Pick::First)).unwrap_err().to_string()
    };
    assert_eq!(fault(Limits::new(0).footprint(&[false])), "the footprint has no true cell");
    assert!(fault(Limits::new(0).footprint(&[true; 2])).contains("footprint"));
    assert!(fault(Limits::each(&[2], &[0, 0])).contains("do not broadcast"));
    assert!(fault(Limits::each(&[1], &[0, 0])).contains("limits"));
    let stopped = windows.stop_on(&stop);
    assert!(matches!(stopped.sums(), Err(Error::Interrupted { .. })));
    assert!(matches!(stopped.find_free(0.0, &Pick::First), Err(Error::Interrupted { .. })));
}

#[test]
fn a_search_backwards_ends_at_the_edge_if_no_window_is_allowed() {
    let cells = [0u8; 12];
    let windows = Windows::new([3, 4], &cells, [1, 2]).unwrap();
    let near = Pick::Nearest(vec![2.0, 2.0]);
    assert_eq!(windows.find_fit_where(&Limits::new(0), &near, &|_| false).unwrap(), None);
}
