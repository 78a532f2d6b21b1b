//! Whether totals have wrapped, against exact arithmetic.

use ndsegtree::any::*;
use ndsegtree_any::SizeBound;

use crate::model::Random;

const SHAPE: [usize; 3] = [5, 6, 3];

/// Adds some boxes to a grid, and returns each cell's index and true value.
fn pile(
    grid: &mut AnyGrid,
    random: &mut Random,
    value: fn(u64) -> i128,
) -> Vec<([usize; 3], i128)> {
    let index = |at: usize| [at / 18, at / 3 % 6, at % 3];
    let mut cells: Vec<_> = (0..90).map(|at| (index(at), 0)).collect();
    for _ in 0..random.below(12) {
        let (region, value) = (random.region(&SHAPE), value(random.next()));
        let change = if value < 0 { Change::Subtract } else { Change::Add };
        grid.apply(&region, change, value.abs().into()).unwrap();
        for (index, cell) in &mut cells {
            *cell +=
                value * i128::from(region.iter().zip(index).all(|(range, at)| range.contains(at)));
        }
    }
    cells
}

fn grid(storage: Storage, dtype: DType) -> AnyGrid {
    AnyGrid::new(Spec::new(storage, OpKind::Sum, dtype, SHAPE.to_vec())).unwrap()
}

#[test]
fn boxes_pile_within_a_type_exactly_when_every_cell_fits_it() {
    let (mut random, mut verdicts) = (Random(1), [0, 0]);
    for _ in 0..500 {
        let mut sparse = grid(Storage::Sparse, DType::I64);
        let cells = pile(&mut sparse, &mut random, |bits| (bits as i8).into());
        for dtype in [DType::I8, DType::U8] {
            let fits = cells.iter().all(|cell| Scalar::Int(cell.1).cast(dtype).is_ok());
            assert_eq!(sparse.boxes_pile_within(dtype), Ok(fits));
            verdicts[usize::from(fits)] += 1;
            let bound = SizeBound::of(&Saved::of(&sparse).unwrap()).unwrap();
            assert!(fits || dtype == DType::U8 || !bound.cells_fit(dtype));
        }
    }
    assert!(verdicts.iter().all(|&count| count > 100), "{verdicts:?}");
}

#[test]
fn an_unwrapped_sum_is_the_nearest_float_to_the_true_one() {
    let mut random = Random(2);
    for storage in [Storage::Dense, Storage::Sparse, Storage::Lazy].repeat(100) {
        let mut signed = grid(storage, DType::I64);
        let cells = pile(&mut signed, &mut random, |bits| (bits as i64 >> 4).into());
        let total: i128 = cells.iter().map(|cell| cell.1).sum();
        assert_eq!(signed.unwrapped_sum((.., .., ..)), Ok(total as f64), "{storage}");

        let mut unsigned = grid(storage, DType::U64);
        let cells = pile(&mut unsigned, &mut random, |bits| i128::from(bits) - (1 << 62));
        let inside = cells.iter().filter(|cell| cell.0[1] >= 2);
        let total: i128 = inside.map(|cell| i128::from(cell.1 as u64)).sum();
        assert_eq!(unsigned.unwrapped_sum((.., 2.., ..)), Ok(total as f64), "{storage}");
    }
}

#[test]
fn retyping_keeps_untouched_cells_and_changes_nothing_if_it_fails() {
    let spec = Spec::new(Storage::Dense, OpKind::Max, DType::I64, vec![3]);
    let mut saved = Saved::of_cells(spec, vec![i64::MIN, 300, -2].into());
    assert!(saved.retype(DType::I8).unwrap_err().to_string().contains("300"));
    assert_eq!(saved.spec.dtype, DType::I64);
    saved.retype(DType::I16).unwrap();
    assert_eq!(saved.values, vec![-32768i64, 300, -2].into());
    saved.retype(DType::F32).unwrap();
    assert_eq!(saved.values, vec![f64::NEG_INFINITY, 300.0, -2.0].into());
}
