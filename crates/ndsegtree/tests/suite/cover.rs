//! The cover rules, against a model in whole twentieths of a cell.

use ndsegtree_any::{Corners, add_overlapping, rasterize_sum};
use ndsegtree_axes::{
    Axis, AxisNumbers, Cover, End, Form, NumberColumn, Overlap, Placer, Point, Rules, Scale,
    UNUSUAL, Weight,
};

use crate::model::Random;

const TICKS: i64 = 20;
const COVERS: [Cover; 4] = [Cover::Touch, Cover::Centre, Cover::Start, Cover::Overlap];

#[derive(Clone, Copy, Debug)]
struct Line {
    len: i64,
    /// The least coordinate, in hundredths. A tick is one hundredth.
    origin: i64,
    falls: bool,
    wraps: bool,
}

impl Line {
    fn random(random: &mut Random) -> Self {
        let (len, origin) = (1 + random.below(6) as i64, random.below(2000) as i64 - 1000);
        Self { len, origin, falls: random.below(3) == 0, wraps: random.below(3) == 0 }
    }

    fn real(self, tick: i64) -> f64 {
        (self.origin + tick) as f64 / 100.0
    }

    fn axis(self) -> Axis {
        let (least, most) = (self.real(0), self.real(self.len * TICKS));
        let (lo, hi) = if self.falls { (most, least) } else { (least, most) };
        let mut axis = Axis::new(Scale::Extent { lo, hi }, Some(self.len as usize));
        if self.wraps {
            axis.set_wrap().unwrap();
        }
        axis
    }

    /// A range with some length, which may leave the axis or cross its seam.
    fn range(self, random: &mut Random) -> [i64; 2] {
        let grain = [1, 5, 10, 20][random.below(4)];
        let steps = (self.len * TICKS / grain) as usize;
        let start = random.below(steps + 2) as i64 - 1;
        [start * grain, (start + 1 + random.below(steps) as i64) * grain]
    }

    /// Each cell's share of a range, and the number that those are to be divided by.
    fn shares(self, [lo, hi]: [i64; 2], cover: Cover, spread: bool) -> (Vec<i64>, i64) {
        let share = |cell: i64| {
            let (start, end) = (cell * TICKS, (cell + 1) * TICKS);
            let overlap = (hi.min(end) - lo.max(start)).max(0);
            match cover {
                Cover::Touch => i64::from(overlap > 0),
                Cover::Centre => i64::from((lo..hi).contains(&(start + TICKS / 2))),
                Cover::Start => i64::from((lo..hi).contains(&start)),
                _ => overlap,
            }
        };
        let (mut shares, mut outside) = (vec![0; self.len as usize], 0);
        for cell in -2..3 * self.len {
            match self.wraps || (0..self.len).contains(&cell) {
                true => shares[cell.rem_euclid(self.len) as usize] += share(cell),
                false => outside += share(cell),
            }
        }
        if cover != Cover::Overlap {
            shares.iter_mut().for_each(|share| *share = (*share).min(1));
        }
        if self.falls {
            shares.reverse();
        }
        let whole = if cover == Cover::Overlap { TICKS } else { 1 };
        let all = shares.iter().sum::<i64>() + outside;
        if spread && all == 0 && cover != Cover::Touch {
            return self.shares([lo, hi], Cover::Touch, spread);
        }
        (shares, if spread { all.max(1) } else { whole })
    }
}

fn cells_of(lines: &[Line]) -> Vec<Vec<usize>> {
    lines.iter().fold(vec![vec![]], |cells, line| {
        let longer =
            |cell: Vec<usize>| (0..line.len as usize).map(move |at| [&cell[..], &[at]].concat());
        cells.into_iter().flat_map(longer).collect()
    })
}

fn holds(ends: &[[i64; 2]], cell: &[usize]) -> bool {
    ends.iter().zip(cell).all(|(&[lo, hi], &at)| (lo..hi).contains(&(at as i64)))
}

fn rules(cover: Cover, spread: bool) -> Rules {
    let mut rules = Rules::default().cover(cover).clip(true);
    rules.spread = spread;
    rules
}

#[test]
fn each_cell_gets_the_fraction_that_the_model_gives() {
    let mut random = Random(15);
    for case in 0..20_000 {
        let lines: Vec<_> = (0..1 + case % 3).map(|_| Line::random(&mut random)).collect();
        let (cover, spread) = (COVERS[random.below(4)], random.below(2) == 0);
        let ranges: Vec<_> = lines.iter().map(|line| line.range(&mut random)).collect();
        let context = format!("{lines:?} {ranges:?} {cover} {spread}");

        let mut placer =
            Placer::new(lines.iter().map(|line| line.axis()).collect(), rules(cover, spread));
        for (axis, (line, range)) in lines.iter().zip(&ranges).enumerate() {
            let [lo, hi] = range.map(|tick| Point::Real(line.real(tick)));
            placer.set(axis, Some(lo), Some(End::Before(hi))).expect(&context);
        }
        let parts: Vec<_> = placer.parts().collect();
        let most_parts: usize = lines.iter().map(|line| 3 + usize::from(line.wraps)).product();
        assert!(parts.len() <= most_parts, "{context}");

        let model =
            lines.iter().zip(&ranges).map(|(line, &range)| line.shares(range, cover, spread));
        let model: Vec<_> = model.collect();
        let under: i64 = model.iter().map(|(_, under)| under).product();
        for cell in cells_of(&lines) {
            let over: i64 = model.iter().zip(&cell).map(|((shares, _), &at)| shares[at]).product();
            let own = parts.iter().filter(|(ends, _)| holds(ends, &cell));
            let found: f64 = own.map(|(_, weight)| weight.of(1.0)).sum();
            let expected = over as f64 / under as f64;
            assert!((found - expected).abs() <= 1e-15 * expected, "{cell:?}: {found}, {context}");
        }
    }
}

/// The parts of a box and their shares of its value, in order.
type Shares = Vec<(Vec<[i64; 2]>, f64)>;

fn sorted(mut shares: Shares) -> Shares {
    shares.sort_by(|a, b| a.0.cmp(&b.0));
    shares
}

#[test]
fn a_box_with_overlaps_is_its_parts_to_the_bit() {
    let mut random = Random(17);
    let (mut usual_rows, mut planes) = (0, 0);
    for _ in 0..600 {
        let lines = [(); 2].map(|()| Line::random(&mut random));
        let rules = rules(Cover::Overlap, random.below(2) == 0);
        let mut placer = Placer::new(lines.map(Line::axis).into(), rules);
        let mut columns = [[vec![], vec![]], [vec![], vec![]]];
        for _ in 0..40 {
            for (line, columns) in lines.iter().zip(&mut columns) {
                // Half of the ends lie between ticks.
                let nudge = random.below(2) as f64 * random.below(1000) as f64 / 777_777.0;
                for (column, end) in columns.iter_mut().zip(line.range(&mut random)) {
                    column.push(line.real(end) + nudge);
                }
            }
        }
        let sources = columns.each_ref().map(|ends| {
            Some(AxisNumbers::new(Form::End, ends.each_ref().map(|ends| NumberColumn::Reals(ends))))
        });
        let (mut lo, mut hi, mut overlaps) = (vec![], vec![], vec![]);
        let mut marks = placer.place_usual_rows(&sources, 40, [&mut lo, &mut hi]).unwrap().unwrap();
        assert!(
            placer.overlap_usual_rows(&sources, [&lo, &hi], &mut marks, &mut overlaps).unwrap()
        );

        let (mut values, mut all_parts) = (vec![0.0; 40], Shares::new());
        for (row, mark) in marks.into_iter().enumerate() {
            let own = 2 * row..2 * row + 2;
            if mark & UNUSUAL != 0 {
                [&mut lo, &mut hi].into_iter().for_each(|ends| ends[own.clone()].fill(0));
                overlaps[own].fill(Overlap::WHOLE);
                continue;
            }
            values[row] = (random.below(2000) as f64 - 500.0) / 7.0;
            for (axis, [starts, ends]) in columns.iter().enumerate() {
                let end = End::Before(Point::Real(ends[row]));
                placer.set(axis, Some(Point::Real(starts[row])), Some(end)).unwrap();
            }
            let share =
                |ends: &[[i64; 2]], weight: Weight| (ends[..2].to_vec(), weight.of(values[row]));
            let expected =
                sorted(placer.parts().map(|(ends, weight)| share(&ends, weight)).collect());
            let (corners, mut found) = ([&lo[own.clone()], &hi[own.clone()]], vec![]);
            let Ok(()) =
                Overlap::try_for_each_part(corners, &overlaps[own], &mut |ends, weight| {
                    found.push(share(ends, weight));
                    Ok::<_, std::convert::Infallible>(())
                });
            assert_eq!(sorted(found), expected, "{lines:?} {rules:?} {row} {columns:?}");
            all_parts.extend(expected);
            usual_rows += 1;
        }

        let shape = lines.map(|line| line.len as usize);
        let mut cells = vec![0.0; shape[0] * shape[1]];
        if add_overlapping(shape, &mut cells, Corners::new(&lo, &hi), &overlaps, &values).unwrap() {
            let side = |side: usize| {
                Vec::from_iter(
                    all_parts.iter().flat_map(|part| part.0.iter().map(move |ends| ends[side])),
                )
            };
            let shares = Vec::from_iter(all_parts.iter().map(|part| part.1));
            assert_eq!(
                cells,
                rasterize_sum(&shape, Corners::new(&side(0), &side(1)), &shares).unwrap()
            );
            planes += 1;
        }
    }
    assert!(usual_rows > 2000 && planes > 300, "{usual_rows} {planes}");
}
