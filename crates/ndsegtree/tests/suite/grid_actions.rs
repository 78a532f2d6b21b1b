//! `Grid` under every operator and question, against a plain array, to the bit.

use std::collections::BTreeMap;

use ndsegtree::op::{self, Operation};
use ndsegtree::{DYN, Element, Grid, Operator, SimdLevel, rasterize};

use crate::model::{Model, Random, Region};

/// A type of cell, with the arithmetic of the model.
trait Cell: Element {
    const OPERATORS: &[Operator];

    /// A value from a few that are alike, or from many if it is `wild`.
    fn random(random: &mut Random, wild: bool) -> Self;
    fn changed(self, operator: Operator, value: Self) -> Self;
    /// The bits, with one pattern for all NaNs.
    fn bits(self) -> u64;
}

macro_rules! integers {
    ($($cell:ty)*) => {$(
        impl Cell for $cell {
            const OPERATORS: &[Operator] = {
                use Operator::*;
                &[Assign, Add, Subtract, Multiply, Min, Max, And, Or, Xor]
            };

            fn random(random: &mut Random, wild: bool) -> Self {
                if wild { random.next() as Self } else { random.below(4) as Self }
            }
            fn changed(self, operator: Operator, value: Self) -> Self {
                match operator {
                    Operator::Add => self.wrapping_add(value),
                    Operator::Subtract => self.wrapping_sub(value),
                    Operator::Multiply => self.wrapping_mul(value),
                    Operator::Min => self.min(value),
                    Operator::Max => self.max(value),
                    Operator::And => self & value,
                    Operator::Or => self | value,
                    Operator::Xor => self ^ value,
                    _ => value,
                }
            }
            fn bits(self) -> u64 {
                self as u64
            }
        }
    )*};
}

macro_rules! floats {
    ($($cell:ty)*) => {$(
        impl Cell for $cell {
            const OPERATORS: &[Operator] = {
                use Operator::*;
                &[Assign, Add, Subtract, Multiply, Min, Max, Divide]
            };

            fn random(random: &mut Random, wild: bool) -> Self {
                let odd = [Self::NAN, Self::INFINITY, Self::NEG_INFINITY, Self::MAX, Self::MIN_POSITIVE];
                match random.below(40) {
                    pick if wild && pick < odd.len() => odd[pick],
                    ..8 => 0.0,
                    ..12 => -0.0,
                    _ => random.below(30) as Self * 0.1 - 1.0,
                }
            }
            fn changed(self, operator: Operator, value: Self) -> Self {
                match operator {
                    Operator::Add => self + value,
                    Operator::Subtract => self - value,
                    Operator::Multiply => self * value,
                    Operator::Divide => self / value,
                    Operator::Min if self.is_nan() || self < value => self,
                    Operator::Max if self.is_nan() || self > value => self,
                    _ => value,
                }
            }
            fn bits(self) -> u64 {
                if self.is_nan() { u64::MAX } else { self.to_bits().into() }
            }
        }
    )*};
}

integers!(u8 i16 i32 u64);
floats!(f32 f64);

fn bits<T: Cell>(cells: &[T]) -> Vec<u64> {
    cells.iter().map(|cell| cell.bits()).collect()
}

fn is_nan<T: Cell>(cell: T) -> bool {
    cell.partial_cmp(&cell).is_none()
}

/// The index in the grid of a box's cell, given its position in the box.
fn index_of(region: &Region, mut position: usize) -> Vec<usize> {
    let mut index = vec![0; region.len()];
    for (at, range) in index.iter_mut().zip(region).rev() {
        (*at, position) = (range.start + position % range.len(), position / range.len());
    }
    index
}

/// A grid and its model, which are given the same calls.
struct Pair<T: Cell> {
    grid: Grid<T, DYN>,
    model: Model<T>,
    random: Random,
}

impl<T: Cell> Pair<T> {
    fn new(shape: &[usize], seed: u64) -> Self {
        let mut random = Random(seed);
        let start = T::random(&mut random, false);
        let mut grid = Grid::filled(shape, start).unwrap();
        let levels = SimdLevel::available();
        grid.set_simd_level(levels[seed as usize % levels.len()]);
        Self { grid, model: Model::new(shape, start), random }
    }

    /// A box that has cells, and takes at most about one part in `parts` of each axis.
    fn region(&mut self, parts: usize) -> Region {
        let range = |&len: &usize| {
            let side = if len <= 4 && self.random.below(4) > 0 {
                len
            } else {
                1 + self.random.below(len.div_ceil(parts))
            };
            let start = self.random.below(len + side - 1).saturating_sub(side - 1).min(len - side);
            start..start + side
        };
        self.model.shape.iter().map(range).collect()
    }

    fn apply(&mut self, region: &Region, operator: Operator, values: &[T]) {
        self.grid.apply_slice(region, operator, values);
        let mut values = values.iter().cycle();
        self.model.update(region, |cell| cell.changed(operator, *values.next().unwrap()));
    }

    fn update(&mut self, operator: Operator, parts: usize, has_lists: bool, wild: bool) {
        let region = self.region(parts);
        let count = match self.random.below(8) {
            0 if has_lists => region.iter().map(|range| range.len()).product(),
            1..5 if has_lists => region[region.len() - 1].len(),
            _ => 1,
        };
        let values: Vec<_> = (0..count).map(|_| T::random(&mut self.random, wild)).collect();
        self.apply(&region, operator, &values);
    }

    /// Keeps additions of floats apart, since a sweep of several would round otherwise than a loop.
    fn end_additions(&mut self) {
        let cell = self.region(usize::MAX);
        self.apply(&cell, Operator::Multiply, &[T::ONE]);
    }

    fn ask(&mut self, question: usize, parts: usize) {
        let region = self.region(parts);
        let (grid, cells) = (&mut self.grid, self.model.cells_in(&region));
        let first_best = |wins: fn(&T, &T) -> bool, nans_win: bool| {
            let numbers = (0..cells.len()).filter(|&at| !is_nan(cells[at]));
            let best = numbers.reduce(|a, b| if wins(&cells[b], &cells[a]) { b } else { a });
            cells.iter().position(|&cell| nans_win && is_nan(cell)).or(best)
        };
        let check_cell = |found: Option<T>, position: Option<usize>| {
            let is_right =
                |(found, at): (T, usize)| found == cells[at] || found.bits() == cells[at].bits();
            assert!(
                found.zip(position).map_or(found.is_none() && position.is_none(), is_right),
                "{found:?}"
            );
            // Of 0.0 and -0.0 either will do, but only if the box has it.
            assert!(found.is_none_or(|found| cells.iter().any(|cell| cell.bits() == found.bits())));
        };
        let index = |position: Option<usize>| position.map(|at| index_of(&region, at));
        let nonzero = || cells.iter().filter(|&&cell| cell != T::ZERO).count();
        match question {
            0 => check_cell(grid.min(&region), first_best(T::lt, true)),
            1 => check_cell(grid.max(&region), first_best(T::gt, true)),
            2 => check_cell(grid.nanmin(&region), first_best(T::lt, false)),
            3 => check_cell(grid.nanmax(&region), first_best(T::gt, false)),
            4 => assert_eq!(grid.argmin(&region), index(first_best(T::lt, true))),
            5 => assert_eq!(grid.argmax(&region), index(first_best(T::gt, true))),
            6 => assert_eq!(grid.nanargmin(&region), index(first_best(T::lt, false))),
            7 => assert_eq!(grid.nanargmax(&region), index(first_best(T::gt, false))),
            8 => assert_eq!(grid.any(&region), nonzero() > 0),
            9 => assert_eq!(grid.all(&region), nonzero() == cells.len()),
            10 => assert_eq!(grid.count_nonzero(&region), nonzero()),
            _ => {
                let mut copy = vec![T::ZERO; cells.len()];
                grid.copy_to(&region, &mut copy).unwrap();
                assert_eq!(bits(&copy), bits(&cells));
            }
        }
    }

    /// Many counts of large boxes between small updates, which is what pays for bits.
    fn count_often(&mut self) {
        for step in 0..150 {
            let operator = T::OPERATORS[step % T::OPERATORS.len()];
            self.update(if step % 2 == 0 { Operator::Assign } else { operator }, 10, false, false);
            self.ask([10, 10, 8, 9][step % 4], 1);
        }
    }

    /// One kind of step many times over, since that is what moves a grid from one method to another.
    fn phase(&mut self) {
        let random = &mut self.random;
        let own_operator = T::OPERATORS.get(random.below(T::OPERATORS.len() + 4)).copied();
        let own_question = Some(random.below(24)).filter(|&question| question < 12);
        let (update_parts, question_parts) =
            ([1, 1, 4, 30][random.below(4)], [1, 1, 3, 20][random.below(4)]);
        let (has_lists, wild) = (random.below(4) == 0, random.below(4) == 0);
        let steps_between_questions = [1, 1, 7, 1000][random.below(4)];
        for step in 1..=[3, 60, 120][random.below(3)] {
            let any_operator = T::OPERATORS[self.random.below(T::OPERATORS.len())];
            self.update(own_operator.unwrap_or(any_operator), update_parts, has_lists, wild);
            if step % steps_between_questions == 0 {
                let question = own_question.unwrap_or_else(|| self.random.below(12));
                self.ask(question, question_parts);
            } else if !T::EXACT
                && matches!(own_operator, None | Some(Operator::Add | Operator::Subtract))
            {
                self.end_additions();
            }
        }
        let whole: Region = self.model.shape.iter().map(|&len| 0..len).collect();
        match self.random.below(10) {
            0 | 1 => self.apply(&whole, Operator::Assign, &[T::ZERO]),
            2 => self.grid = self.grid.clone(),
            3 | 4 => assert_eq!(bits(self.grid.as_slice()), bits(&self.model.cells)),
            _ => {}
        }
    }
}

fn run_programs<T: Cell>(seen: &mut BTreeMap<&'static str, bool>) {
    let shapes: [&[usize]; 7] = [
        &[70_000],
        &[230, 310],
        &[150, 170, 3],
        &[2, 40_000],
        &[30, 41, 50],
        &[3, 5, 1, 40, 2, 33],
        &[5, 7],
    ];
    for (seed, shape) in shapes.into_iter().enumerate() {
        let mut pair =
            Pair::<T>::new(shape, (seed + 10 * size_of::<T>() + T::OPERATORS.len()) as u64);
        pair.count_often();
        for _ in 0..25 {
            pair.phase();
            for (event, happened) in pair.grid.history() {
                *seen.entry(event).or_default() |= happened;
            }
        }
        assert_eq!(bits(&pair.grid.into_vec()), bits(&pair.model.cells));
    }
}

macro_rules! programs {
    ($($name:ident: $cell:ty;)*) => {$(
        #[test]
        fn $name() {
            let mut seen = BTreeMap::new();
            run_programs::<$cell>(&mut seen);
            for event in ["painted in bands", "skipped hidden updates", "peeked", "answered from the tiles", "answered from the bits"] {
                assert!(seen[event], "{event}");
            }
        }
    )*};
}

programs! {
    random_programs_on_u8_agree_with_an_array: u8;
    random_programs_on_i16_agree_with_an_array: i16;
    random_programs_on_i32_agree_with_an_array: i32;
    random_programs_on_u64_agree_with_an_array: u64;
    random_programs_on_f32_agree_with_an_array: f32;
    random_programs_on_f64_agree_with_an_array: f64;
}

#[test]
fn a_long_stretch_of_additions_among_other_updates_is_swept() {
    let mut pair = Pair::<i32>::new(&[300, 400], 1);
    for operator in [Operator::Multiply, Operator::Max, Operator::Assign] {
        pair.update(operator, 1, false, true);
        (0..300).for_each(|_| pair.update(Operator::Add, 1, false, true));
    }
    assert_eq!(pair.grid.pending(), 903);
    assert_eq!(pair.grid.as_slice(), pair.model.cells);
    assert!(pair.grid.history().contains(&("swept the log", true)));
}

#[test]
fn the_log_stays_small_whatever_it_holds() {
    let mut grid = Grid::<f64, 2>::new([40, 2000]).unwrap();
    let row = vec![0.5; 1999];
    for step in 0..300_000 {
        match step % 100 {
            0 if step < 30_000 => grid.apply_slice((1.., 1..), Operator::Assign, &row),
            _ => grid.apply((step % 30..step % 30 + 9, 3..20), Operator::Max, step as f64),
        }
        assert!(grid.heap_bytes() < 16 << 20);
    }
    assert_eq!((grid.get([29, 3]), grid.get([1, 20]), grid.get([0, 20])), (299_999.0, 0.5, 0.0));
}

#[test]
fn an_operator_or_a_list_that_does_not_fit_is_an_error() {
    let mut floats = Grid::<f32, 2>::new([4, 6]).unwrap();
    let error = floats.try_apply((.., ..), Operator::Xor, 1.0).unwrap_err();
    assert_eq!(error.to_string(), "the operator Xor needs cells that are integers");
    let error = floats.try_apply_slice((.., 1..), Operator::Add, &[1.0; 4]).unwrap_err();
    assert_eq!(
        error.to_string(),
        "expected 5 values for the box's last axis, or 20 for its cells, found 4"
    );
    assert!(floats.try_apply_slice((.., ..), Operator::Add, &[]).is_err());
    assert!(floats.copy_to((.., ..), &mut [0.0; 5]).is_err());
    assert!(Grid::<u8, 1>::new([4]).unwrap().try_apply(.., Operator::Divide, 2).is_err());
    assert!(!floats.any((.., ..)) && floats.all((.., ..0)) && floats.count_nonzero((..0, ..)) == 0);
}

#[test]
fn a_batch_is_right_when_it_is_painted_and_when_it_moves_to_a_tree() {
    fn check<O: Operation<Value = i64> + Default>(
        updates: &[(Region, i64)],
        operator: Operator,
        start: i64,
    ) {
        let mut grid = Grid::<i64, DYN>::filled(vec![200, 300], start).unwrap();
        grid.set_eager(true);
        updates.iter().for_each(|(region, value)| grid.apply(region, operator, *value));
        assert_eq!(
            rasterize::<_, _, DYN>(O::default(), vec![200, 300], updates).unwrap(),
            grid.as_slice()
        );
    }
    let mut pair = Pair::<i32>::new(&[200, 300], 5);
    for small_count in [0, 1 << 18] {
        let mut update = |parts| (pair.region(parts), 1 << pair.random.below(40));
        let mut updates: Vec<_> = (0..small_count).map(|_| update(100)).collect();
        for large_count in [100, 2000] {
            updates.extend((0..large_count).map(|_| update(1)));
            check::<op::Max<i64>>(&updates, Operator::Max, i64::MIN);
            check::<op::Min<i64>>(&updates, Operator::Min, i64::MAX);
            check::<op::Or<i64>>(&updates, Operator::Or, 0);
            check::<op::Xor<i64>>(&updates, Operator::Xor, 0);
        }
    }
}
