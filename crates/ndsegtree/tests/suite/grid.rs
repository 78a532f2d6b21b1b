//! `Grid` against a plain array.

use std::collections::BTreeMap;

use ndsegtree::{DYN, Element, Grid, SimdLevel};

use crate::model::{Model, Random, Region};

/// A type of cell, with the arithmetic of the model. Floats are given values that never round.
trait Cell: Element {
    fn of(value: i64) -> Self;
    fn add(self, other: Self) -> Self;
    fn sum(cells: &[Self]) -> Self::Total;
    fn mean(cells: &[Self]) -> f64;
}

macro_rules! cells {
    ($add:path, $exact:ty: $($cell:ty)*) => {$(
        impl Cell for $cell {
            fn of(value: i64) -> Self {
                value as Self
            }
            fn add(self, other: Self) -> Self {
                $add(self, other)
            }
            fn sum(cells: &[Self]) -> Self::Total {
                cells.iter().map(|&cell| cell as $exact).sum::<$exact>() as Self::Total
            }
            fn mean(cells: &[Self]) -> f64 {
                cells.iter().map(|&cell| cell as $exact).sum::<$exact>() as f64 / cells.len() as f64
            }
        }
    )*};
}

cells!(Self::wrapping_add, i128: i8 u8 i32 u32 i64 u64);
cells!(std::ops::Add::add, f64: f32 f64);

type Seen = BTreeMap<&'static str, bool>;

/// A grid and its model, which are given the same calls.
struct Pair<T: Cell> {
    grid: Grid<T, DYN>,
    model: Model<T>,
    random: Random,
}

impl<T: Cell> Pair<T> {
    fn new(shape: &[usize], seed: u64) -> Self {
        let start = T::of((seed % 3 * 50) as i64);
        let mut grid =
            if start == T::of(0) { Grid::new(shape) } else { Grid::filled(shape, start) }.unwrap();
        let levels = SimdLevel::available();
        grid.set_simd_level(levels[seed as usize % levels.len()]);
        Self { grid, model: Model::new(shape, start), random: Random(seed) }
    }

    fn cell(&mut self) -> Option<Region> {
        let shape = &self.model.shape;
        let place = |&len: &usize| self.random.below(len);
        (!shape.contains(&0)).then(|| shape.iter().map(place).map(|at| at..at + 1).collect())
    }

    fn update(&mut self, region: &Region, value: T) {
        self.grid.update(region, value);
        self.model.update(region, |cell| cell.add(value));
    }

    fn fill(&mut self, region: &Region, value: T) {
        self.grid.fill(region, value);
        self.model.update(region, |_| value);
    }

    /// A `wide` box is nearly the whole grid, which is what pays for a tree.
    fn ask(&mut self, question: usize, wide: bool) {
        let shape = &self.model.shape;
        let region = match wide {
            true => shape.iter().map(|&len| self.random.below(len / 8 + 1)..len).collect(),
            false => self.random.region(shape),
        };
        let cells = self.model.cells_in(&region);
        let best = |wins: fn(&T, &T) -> bool| {
            cells.iter().copied().reduce(|a, b| if wins(&b, &a) { b } else { a })
        };
        match question {
            0 => assert_eq!(self.grid.query(&region), T::sum(&cells)),
            1 => assert_eq!(self.grid.max(&region), best(T::gt)),
            2 => assert_eq!(self.grid.min(&region), best(T::lt)),
            3 => assert_eq!(self.grid.mean(&region), (!cells.is_empty()).then(|| T::mean(&cells))),
            _ => {
                let Some(cell) = self.cell() else { return };
                let index: Vec<_> = cell.iter().map(|range| range.start).collect();
                assert_eq!(self.grid.get(index), self.model.cells_in(&cell)[0]);
            }
        }
    }

    /// One kind of step many times over, since that is what moves a grid from one method to another.
    fn phase(&mut self, large: i64) {
        let (kind, question) = (self.random.below(9), self.random.below(5));
        let wide = self.random.below(3) > 0;
        let scale = if self.random.below(6) == 0 { large } else { 1 };
        for _ in 0..[1, 30, 400][self.random.below(3)] {
            let value = T::of((self.random.below(4) as i64 - 1).wrapping_mul(scale));
            let region = self.random.region(&self.model.shape);
            match (kind, self.cell()) {
                (0..=4, _) => self.update(&region, value),
                (5, Some(cell)) => self.update(&cell, value),
                (6, Some(cell)) => self.fill(&cell, value),
                _ => {}
            }
            if kind % 5 > 0 || self.random.below(50) == 0 {
                self.ask(question, wide);
            }
        }
        let whole: Region = self.model.shape.iter().map(|&len| 0..len).collect();
        let region = self.random.region(&self.model.shape);
        match self.random.below(12) {
            0 => self.fill(&whole, T::of(20)),
            1 => self.fill(&region, T::of(7)),
            2 => self.grid = self.grid.clone(),
            3 => assert_eq!(self.grid.as_slice(), self.model.cells),
            4 => {
                self.grid.set_eager(true);
                self.update(&region, T::of(1));
                assert_eq!(self.grid.pending(), 0);
                self.grid.as_mut_slice().reverse();
                self.model.cells.reverse();
                self.ask(question, wide);
                self.grid.set_eager(false);
            }
            _ => {}
        }
    }
}

fn run_programs<T: Cell>(large: i64, seen: &mut Seen) {
    let shapes: [&[usize]; 9] = [
        &[9000],
        &[70, 90],
        &[130, 150],
        &[300, 3, 4],
        &[12, 20, 33],
        &[1, 4000, 1],
        &[3, 2, 3, 1, 4, 2, 3, 5],
        &[1],
        &[0, 5],
    ];
    for (seed, shape) in shapes.into_iter().enumerate() {
        let mut pair = Pair::<T>::new(shape, seed as u64 + 10 * size_of::<T>() as u64);
        for _ in 0..24 {
            pair.phase(large);
            // The later events need updates that are not additions.
            let history = pair.grid.history();
            let last = history.iter().position(|(event, _)| *event == "worked eagerly").unwrap();
            for &(event, happened) in &history[..=last] {
                *seen.entry(event).or_default() |= happened;
            }
        }
        assert_eq!(pair.grid.into_vec(), pair.model.cells);
    }
}

#[test]
fn random_programs_agree_with_an_array_in_every_mode() {
    let mut seen = Seen::new();
    run_programs::<i8>(50, &mut seen);
    run_programs::<u8>(100, &mut seen);
    run_programs::<i32>(1 << 29, &mut seen);
    run_programs::<u32>(1 << 30, &mut seen);
    run_programs::<i64>(1 << 61, &mut seen);
    run_programs::<u64>(1 << 62, &mut seen);
    run_programs::<f32>(16, &mut seen);
    run_programs::<f64>(1 << 20, &mut seen);
    // Nothing rounds here, so there is nothing to doubt.
    seen.retain(|&event, happened| !*happened && event != "doubted an answer");
    assert!(seen.is_empty(), "{seen:?}");
}

fn has(grid: &Grid<impl Element, DYN>, event: &str) -> bool {
    grid.history().contains(&(event, true))
}

#[test]
fn a_sweep_is_right_however_the_array_is_divided() {
    let shapes: [&[usize]; 6] =
        [&[600_000], &[3, 200_000], &[200_000, 3], &[70_000, 33], &[2, 300, 1000], &[9, 8, 7, 40]];
    for shape in shapes {
        let mut pair = Pair::<i32>::new(shape, 1);
        let mut tree = ndsegtree::SegTree::<ndsegtree::op::Sum<i64>, DYN>::new(shape).unwrap();
        tree.update(vec![..; shape.len()], 50);
        for _ in 0..2 {
            for value in -500..1500 {
                let region = pair.random.region(shape);
                pair.grid.update(&region, value);
                tree.update(&region, value.into());
            }
            assert!(
                pair.grid.as_slice().iter().map(|&cell| i64::from(cell)).eq(tree.to_vec()),
                "{shape:?}"
            );
        }
        assert!(has(&pair.grid, "swept the log"), "{shape:?}");
    }
}

#[test]
fn a_full_log_is_settled_and_stays_small() {
    let mut grid = Grid::<i64, 1>::new([5000]).unwrap();
    (0..400_000).for_each(|step| grid.update(step % 7..4000, 1));
    assert!(grid.heap_bytes() < 11 << 20);
    assert_eq!(grid.as_slice()[6..4000], [400_000; 3994]);
    assert_eq!((grid.get([0]), grid.get([4000])), (57_143, 0));
}

/// Boxes of fractions whose sizes differ by up to `2^range`, in the first 150 rows of 700×800.
fn fractions(range: usize) -> Vec<(Region, f64)> {
    let mut random = Random(range as u64);
    let update = |_| {
        let region = random.region(&[15, 16]);
        let blocks = vec![
            10 * region[0].start..10 * region[0].end,
            50 * region[1].start..50 * region[1].end,
        ];
        (blocks, random.next() as f64 / 2f64.powi(64 + random.below(range) as i32))
    };
    (0..3000).map(update).collect()
}

#[test]
fn swept_floats_are_close_and_leave_no_trace() {
    for range in [1, 30, 200] {
        let updates = fractions(range);
        let cells_on = |threads, level| {
            let mut grid = Grid::<f64, DYN>::new(vec![700, 800]).unwrap();
            grid.set_simd_level(level);
            grid.update_many(&updates);
            let pool = rayon::ThreadPoolBuilder::new().num_threads(threads).build().unwrap();
            let cells = pool.install(|| grid.to_vec());
            assert!(has(&grid, "swept the log"));
            cells
        };
        let cells = cells_on(1, SimdLevel::available()[0]);
        assert!(cells == cells_on(2, SimdLevel::detect()));
        assert!(cells[150 * 800..].iter().all(|cell| cell.to_bits() == 0));
        for (y, x) in (0..150).step_by(10).flat_map(|y| (0..800).step_by(50).map(move |x| (y, x))) {
            let over = updates
                .iter()
                .filter(|(region, _)| region[0].contains(&y) && region[1].contains(&x));
            let expected: f64 = over.map(|update| update.1).sum();
            assert!((cells[y * 800 + x] - expected).abs() <= 1e-14 * expected);
            assert_eq!(cells[y * 800 + x], cells[(y + 9) * 800 + x + 49]);
        }
    }
}

#[test]
fn an_extreme_float_stays_in_its_box_in_every_mode() {
    for special in [1e16, 1e308, 5e-324, f64::NAN, f64::INFINITY] {
        for (repeats, asks) in [(1, false), (512, false), (8192, true)] {
            let mut grid = Grid::<f64, 2>::new([200, 200]).unwrap();
            grid.update((100.., 100..), 0.1);
            for step in 0..repeats {
                grid.update((..100, ..100), if step == repeats / 2 { special } else { 0.0 });
                if asks {
                    assert_eq!(grid.query((100.., ..100)), 0.0);
                    assert!((grid.query((100.., ..)) - 1000.0).abs() < 1e-10);
                }
            }
            assert_eq!((grid.get([199, 199]), grid.get([0, 199])), (0.1, 0.0));
            assert_eq!(grid.max((..100, ..100)).map(f64::to_bits), Some(special.to_bits()));
            assert_eq!(grid.query((.., ..)).is_nan(), special.is_nan());
        }
    }
}

#[test]
fn a_float_sum_that_is_mostly_rounding_comes_from_the_cells() {
    let mut grid = Grid::<f64, DYN>::new(vec![100, 100]).unwrap();
    let mut random = Random(3);
    for _ in 0..5000 {
        grid.update(random.region(&[100, 50]), 0.1);
        grid.query((.., ..));
    }
    assert!(has(&grid, "answered from the sum tree"));
    grid.update((.., 50..), 1e16);
    grid.update((.., 50..), 0.3);
    grid.update((..37, 50..), -1e16);
    grid.update((37.., 50..), -1e16);
    let sum = grid.query((.., 50..));
    let cells: f64 = grid.as_slice().chunks(100).flat_map(|row| &row[50..]).sum();
    assert!((sum - cells).abs() <= 1e-9 * cells && has(&grid, "doubted an answer"));
}

#[test]
fn the_first_extreme_is_found_and_a_nan_wins() {
    let mut grid = Grid::<f32, 2>::from_vec([2, 3], vec![1.0, 5.0, 5.0, -2.0, 0.0, -2.0]).unwrap();
    assert_eq!(
        (grid.argmax((.., ..)), grid.argmin((.., 1..))),
        (Some(vec![0, 1]), Some(vec![1, 2]))
    );
    grid.update((1, 1), f32::NAN);
    assert_eq!((grid.argmax((.., ..)), grid.argmin((.., ..0))), (Some(vec![1, 1]), None));
}

#[test]
fn bad_input_is_an_error_and_changes_nothing() {
    assert!(Grid::<u8, 2>::new([1 << 40, 1 << 40]).is_err());
    assert!(Grid::<u8, DYN>::new(vec![1; 9]).is_err());
    assert!(Grid::<u8, 1>::from_vec([2], vec![1]).is_err());
    let mut grid = Grid::<i32, 1>::new([4]).unwrap();
    let error = grid.try_update_many(&[(0..4, 1), (2..5, 1)]).unwrap_err();
    assert!(error.to_string().starts_with("row 1"));
    assert!(grid.try_merge(&mut Grid::new([5]).unwrap()).is_err());
    assert_eq!(grid.to_vec(), [0; 4]);
}

#[test]
fn a_large_box_is_scanned_in_halves() {
    for shape in [[1, 1_000_001], [1001, 999]] {
        let cells = (0..shape[0] * shape[1]).map(|at| at as f64).collect();
        let mut grid = Grid::<f64, 2>::from_vec(shape, cells).unwrap();
        let last = (shape[0] * shape[1] - 1) as f64;
        assert_eq!(grid.query((.., ..)), last * (last + 1.0) / 2.0);
        assert_eq!((grid.min((.., 1..)), grid.max((.., 1..))), (Some(1.0), Some(last)));
        grid.update((shape[0] - 1, shape[1] - 100), f64::NAN);
        assert!(grid.min((.., 1..)).unwrap().is_nan());
    }
}
