//! Extremes, counts, sums and runs of sparse grids, against their cells.

use ndsegtree::SparseTree;
use ndsegtree::any::{AnyGrid, DType, OpKind, Saved, Scalar, Spec, Storage, Survey};
use ndsegtree::axis::{Axis, Scale};
use ndsegtree::op::Sum;

use crate::model::{Model, Random};

fn spec(shape: &[usize], label_axes: &[usize], dtype: DType) -> Spec {
    let axis = |(index, &len): (usize, &usize)| {
        let mut axis = Axis::new(Scale::Index, Some(len));
        if label_axes.contains(&index) {
            axis.set_labels().unwrap();
            (0..len).for_each(|cell| assert_eq!(axis.add_label(&format!("n{cell}")), cell));
        }
        axis
    };
    let mut spec = Spec::new(Storage::Sparse, OpKind::Sum, dtype, vec![]);
    spec.set_axes(&shape.iter().enumerate().map(axis).collect::<Vec<_>>());
    spec
}

#[test]
fn extremes_and_counts_are_those_of_the_cells() {
    let layouts: [(&[usize], &[usize]); 6] = [
        (&[30], &[]),
        (&[3, 25], &[0]),
        (&[20, 2, 3], &[1, 2]),
        (&[9, 11], &[]),
        (&[7, 3, 8], &[1]),
        (&[1, 12], &[]),
    ];
    let mut random = Random(17);
    for case in 0..600 {
        let (shape, label_axes) = layouts[case % layouts.len()];
        let dtype = [DType::I64, DType::F64][random.below(2)];
        let scalar = |quarters: i64| match dtype {
            DType::F64 => Scalar::Float(quarters as f64 / 4.0),
            _ => quarters.into(),
        };
        let mut grid = AnyGrid::new(spec(shape, label_axes, dtype)).unwrap();
        let mut model = Model::new(shape, 0i64);
        for _ in 0..random.below(25) {
            let (region, value) = (random.region(shape), random.below(7) as i64 - 3);
            grid.update(&region, scalar(value)).unwrap();
            model.update(&region, |cell| cell + value);
        }
        let mut survey = Survey::new(&grid, vec![..; shape.len()]).unwrap();
        for _ in 0..20 {
            let region = random.region(shape);
            let cells = model.cells_in(&region);
            for (op, best) in [(OpKind::Min, cells.iter().min()), (OpKind::Max, cells.iter().max())]
            {
                let first = cells.iter().position(|cell| Some(cell) == best);
                let expected = first.map(|at| (scalar(cells[at]), model.positions(&region)[at]));
                let found = survey.extreme(&region, op).unwrap().map(|extreme| {
                    let indices = extreme.cell.iter().zip(shape);
                    (
                        extreme.value,
                        indices.fold(0, |position, (index, len)| position * len + index),
                    )
                });
                assert_eq!(found, expected, "case {case}, {op} of {region:?}");
            }
            let count = cells.iter().filter(|&&cell| cell != 0).count();
            assert_eq!(survey.count(&region).unwrap(), count as u128, "case {case}, {region:?}");
        }
    }
}

#[test]
fn the_area_under_many_boxes_is_that_of_the_cells_that_are_not_zero() {
    let mut random = Random(19);
    let kinds: [(DType, &[Scalar]); 5] = [
        (DType::I64, &[0.into(), 1.into(), 7.into()]),
        (DType::I64, &[(-2).into(), (-1).into()]),
        (DType::U8, &[128.into(), 64.into()]),
        (DType::F64, &[1e200.into(), (-1e200).into(), 1e-200.into()]),
        (
            DType::F64,
            &[f64::INFINITY.into(), f64::NEG_INFINITY.into(), f64::NAN.into(), (-1.0).into()],
        ),
    ];
    for (dtype, values) in kinds.repeat(10) {
        let shape = [60, 70];
        let mut grid = AnyGrid::new(spec(&shape, &[], dtype)).unwrap();
        for _ in 0..random.below(300) {
            let small = |range: std::ops::Range<usize>| range.start..range.start + range.len() / 3;
            let region = Vec::from_iter(random.region(&shape).into_iter().map(small));
            grid.update(&region, values[random.below(values.len())]).unwrap();
        }
        let mut survey = Survey::new(&grid, (.., ..)).unwrap();
        for region in (0..10).map(|_| random.region(&shape)) {
            let count =
                grid.cells(&region).unwrap().iter().filter(|cell| cell.to_f64() != 0.0).count();
            assert_eq!(survey.count(&region).unwrap(), count as u128, "{values:?}, {region:?}");
        }
    }
}

#[test]
fn a_huge_value_that_has_gone_leaves_no_trace_in_a_sweep() {
    let mut grid = AnyGrid::new(spec(&[1 << 40, 1 << 40], &[], DType::F64)).unwrap();
    grid.update((0..5, ..), (-1e300).into()).unwrap();
    grid.update((3..9, 7..9), 0.1.into()).unwrap();
    let peak =
        Survey::new(&grid, (.., ..)).unwrap().extreme((.., ..), OpKind::Max).unwrap().unwrap();
    assert_eq!((peak.value, peak.cell), (0.1.into(), vec![5, 7]));
}

#[test]
fn boxes_along_a_few_lines_or_many_sum_rightly() {
    let mut random = Random(18);
    for (lines, is_transposed) in [(3, false), (3, true), (100, false), (100, true)] {
        let order = |mut region: [_; 2]| {
            region.rotate_left(is_transposed.into());
            region
        };
        let shape = order([0..lines, 0..500]).map(|range| range.end);
        let mut tree = SparseTree::<Sum<i64>, 2>::new(shape).unwrap();
        let mut model = Model::new(&shape, 0i64);
        let mut boxes = vec![];
        for _ in 0..5000 {
            let (line, value) = (random.below(lines), random.below(99) as i64 - 40);
            boxes.push((order([line..line + 1, random.range(500)]), value));
            model.update(&boxes[boxes.len() - 1].0, |cell| cell + value);
        }
        tree.update_many(&boxes);
        for query in 0..600 {
            let along = if query % 5 == 0 { 0..500 } else { random.range(500) };
            let region = order([random.range(lines), along]);
            assert_eq!(tree.query(region.clone()), model.cells_in(&region).iter().sum::<i64>());
        }
    }
}

#[test]
fn runs_are_the_cells_that_are_not_the_identity() {
    let shapes: [&[usize]; 5] = [&[40], &[6, 9], &[3, 4, 5], &[2, 9000], &[0, 3]];
    let mut random = Random(19);
    for case in 0..300 {
        let shape = shapes[case % shapes.len()];
        let op = [OpKind::Sum, OpKind::Max, OpKind::Xor][random.below(3)];
        let dtype = if op != OpKind::Xor && case % 2 == 0 { DType::F64 } else { DType::I32 };
        let mut grid = AnyGrid::new(Spec::new(Storage::Sparse, op, dtype, shape.to_vec())).unwrap();
        for _ in 0..random.below(if case % 50 == 3 { 30_000 } else { 12 }) {
            grid.update(random.region(shape), (random.below(5) as i64 - 2).into()).unwrap();
        }
        let (cells, identity) = (grid.all_cells().unwrap(), grid.spec().identity().to_f64());
        let mut expected: Vec<(usize, usize, Scalar)> = vec![];
        for (at, value) in cells.iter().enumerate().filter(|(_, cell)| cell.to_f64() != identity) {
            let starts_row = at % shape[shape.len() - 1] == 0;
            match expected.last_mut() {
                Some((start, len, last))
                    if *start + *len == at && *last == value && !starts_row =>
                {
                    *len += 1
                }
                _ => expected.push((at, 1, value)),
            }
        }
        for saved in [Saved::of(&grid).unwrap(), Saved::of_cells(grid.spec().clone(), cells)] {
            let mut found = vec![];
            let visited = saved.for_each_run(|run| {
                let at = run.cell.iter().zip(shape).fold(0, |at, (index, len)| at * len + index);
                found.push((at, run.len, run.value));
                Ok::<_, ndsegtree::Error>(())
            });
            assert!(visited.is_ok() && found == expected, "case {case}");
        }
    }
}
