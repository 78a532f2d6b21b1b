//! Batches, and passes over whole grids.

use std::time::Duration;

use fastrand::Rng;
use multiversion::multiversion;
use ndsegtree::SegTree;
use ndsegtree::op::{Max, Operation, Sum};

use crate::options::Options;
use crate::race::{Boxes, Region, Structure, Value, assert_agree, median, on_threads, timed};
use crate::rivals::fenwick::{Fenwick, Packed};
use crate::table::{Table, label};
use crate::trees::tree;

/// Updates, and the queries that follow them all.
pub struct Work<V> {
    updates: Vec<(Region<2>, V)>,
    queries: Vec<Region<2>>,
}

impl<V: Value> Work<V> {
    pub fn new(shape: [usize; 2], boxes: Boxes, count: usize, rng: &mut Rng) -> Self {
        let updates = (0..count).map(|_| (boxes.draw(shape, rng), V::random(rng))).collect();
        Self { updates, queries: (0..count).map(|_| boxes.draw(shape, rng)).collect() }
    }

    #[inline(always)]
    fn looped(&self, grid: &mut impl Structure<V, 2>) -> Vec<V> {
        for (region, value) in &self.updates {
            grid.update(region, *value);
        }
        let mut answers = Vec::with_capacity(self.queries.len());
        for region in &self.queries {
            answers.push(grid.query(region));
        }
        answers
    }

    pub fn batched<O: Operation<Value = V>>(&self, grid: &mut SegTree<O, 2>) -> Vec<V> {
        grid.update_many(&self.updates);
        grid.query_many(&self.queries)
    }

    /// The same work with values of a wider type.
    pub fn widened<W>(&self) -> Work<W>
    where
        V: Into<W>,
    {
        let updates = self.updates.iter().map(|(region, value)| (region.clone(), (*value).into()));
        Work { updates: updates.collect(), queries: self.queries.clone() }
    }

    /// The nanoseconds for each box.
    pub fn each(&self, time: Duration) -> f64 {
        time.as_nanos() as f64 / (2 * self.updates.len()) as f64
    }
}

#[multiversion(targets("x86_64+avx2+bmi1+bmi2+lzcnt+popcnt"))]
fn fenwick_loop(work: &Work<i64>, grid: &mut Fenwick<Packed, 2, 4>) -> Vec<i64> {
    work.looped(grid)
}

type Side<'a, V> = (&'a str, &'a dyn Fn(&Work<V>, [usize; 2]) -> (Vec<V>, Duration));

/// Times our batches against loops.
fn batch_rows<O: Operation<Value: Value> + Default>(
    options: &Options,
    table: &mut Table,
    name: &str,
    loops: &[Side<O::Value>],
) {
    for shape in options.pick([1024, 4096], [20, 64]).map(|side| [side; 2]) {
        let work =
            Work::new(shape, Boxes::Uniform, options.pick(1_000_000, 3000), &mut Rng::with_seed(3));
        let ours = |threads| {
            let (mut grid, work) = (tree::<O, 2>(shape), &work);
            on_threads(threads, move || timed(|| work.batched(&mut grid)))
        };
        let (one, two): (Side<_>, Side<_>) =
            (("batch, 1 thread", &|_, _| ours(1)), ("batch, 2 threads", &|_, _| ours(2)));
        let sides = [&[one, two], loops].concat();
        let mut times = vec![vec![]; sides.len()];
        let expected = ours(2).0;
        for _ in 0..3 {
            for ((side, run), times) in sides.iter().zip(&mut times) {
                let (answers, time) = run(&work, shape);
                assert_agree([side, two.0], &answers, &expected);
                times.push(work.each(time));
            }
        }
        let (times, row): (Vec<_>, _) =
            (times.into_iter().map(median).collect(), format!("`{name}` {}", label(&shape)));
        sides.iter().zip(&times).for_each(|(side, &time)| table.set(&row, side.0, time));
        table.set(&row, "**speed-up, 1 thread**", times[2] / times[0]);
        table.set(&row, "**speed-up, 2 threads**", times[2] / times[1]);
    }
}

pub fn batches(options: &Options) {
    fn own_loop<O: Operation<Value: Value> + Default>(
        work: &Work<O::Value>,
        shape: [usize; 2],
    ) -> (Vec<O::Value>, Duration) {
        let mut grid = tree::<O, 2>(shape);
        timed(|| work.looped(&mut grid))
    }
    let fenwick = |work: &Work<i64>, shape, huge_pages| {
        let mut grid = Fenwick::new(shape, huge_pages);
        timed(|| fenwick_loop(work, &mut grid))
    };
    let mut table = Table::new(
        "batches",
        "10⁶ updates, then 10⁶ queries, against the packed Fenwick tree's loop: ns a box",
    );
    let loops: [Side<i64>; 2] = [
        ("packed Fenwick", &|work, shape| fenwick(work, shape, false)),
        ("with huge pages", &|work, shape| fenwick(work, shape, true)),
    ];
    batch_rows::<Sum<i64>>(options, &mut table, "Sum<i64>", &loops);
    table.print(options);

    let mut table = Table::new(
        "general-batches",
        "The same without subtraction, against our own single calls: ns a box",
    );
    batch_rows::<Sum<f64>>(
        options,
        &mut table,
        "Sum<f64>",
        &[("single calls", &own_loop::<Sum<f64>>)],
    );
    batch_rows::<Max<i64>>(
        options,
        &mut table,
        "Max<i64>",
        &[("single calls", &own_loop::<Max<i64>>)],
    );
    table.print(options);
}

pub fn sizes(options: &Options) {
    fn column<O: Operation<Value: Value> + Default>(
        options: &Options,
        table: &mut Table,
        name: &str,
        side: usize,
        boxes: Boxes,
    ) {
        let (shape, mut rng) = ([options.pick(side, 24); 2], Rng::with_seed(4));
        let mut grids = [tree::<O, 2>(shape), tree::<O, 2>(shape)];
        for count in (0..options.pick(10, 6)).map(|step| 1 << (2 * step)) {
            let ratios = (0..options.pick(if count < 20_000 { 21 } else { 3 }, 1)).map(|turn| {
                let works: Vec<_> = (0..=options.pick(4096, 4) / count)
                    .map(|_| Work::new(shape, boxes, count, &mut rng))
                    .collect();
                // The sides trade grids and turns, so that neither gains from memory or order.
                grids.swap(0, 1);
                let [first, second] = &mut grids;
                let mut looped =
                    || timed(|| works.iter().fold(None, |_, work| Some(work.looped(first))));
                let mut batched =
                    || timed(|| works.iter().fold(None, |_, work| Some(work.batched(second))));
                let (looped, batched) = if turn / 2 % 2 == 0 {
                    (looped(), batched())
                } else {
                    let batched = batched();
                    (looped(), batched)
                };
                assert_agree(
                    ["loop", "batch"],
                    &looped.0.expect("a batch"),
                    &batched.0.expect("a batch"),
                );
                batched.1.as_secs_f64() / looped.1.as_secs_f64()
            });
            table.set(
                &count.to_string(),
                &format!("`{name}` {}", label(&shape)),
                median(ratios.collect()),
            );
        }
    }
    let mut table = Table::new(
        "sizes",
        "A batch's time as a fraction of the loop's, by boxes in the batch, on one thread",
    );
    on_threads(1, || {
        for side in [256, 4096] {
            column::<Sum<i64>>(options, &mut table, "Sum<i64>", side, Boxes::Uniform);
            column::<Sum<f64>>(options, &mut table, "Sum<f64>", side, Boxes::Uniform);
        }
        column::<Sum<i64>>(options, &mut table, "Sum<i64>, 4×4 boxes", 1024, Boxes::Cubes(4));
        column::<Sum<f64>>(options, &mut table, "Sum<f64>, 4×4 boxes", 1024, Boxes::Cubes(4));
    });
    table.print(options);
}

pub fn build(options: &Options) {
    fn row<O: Operation<Value: Value> + Default, const D: usize>(
        table: &mut Table,
        name: &str,
        shape: [usize; D],
    ) {
        let mut rng = Rng::with_seed(5);
        let cells: Vec<_> =
            (0..shape.iter().product()).map(|_| O::Value::random(&mut rng)).collect();
        for threads in [1, 2] {
            let turn = |_| {
                let copy = cells.clone();
                let (mut grid, built) =
                    timed(|| SegTree::<O, D>::from_vec(shape, copy).expect("memory"));
                grid.update([..; D], grid.query([..0; D]));
                let (exported, time) = timed(|| grid.to_vec());
                assert_agree(["exported", "given"], &exported, &cells);
                [built, time].map(|time| time.as_nanos() as f64 / cells.len() as f64)
            };
            let turns: Vec<_> = on_threads(threads, || (0..5).map(turn).collect());
            for (index, pass) in ["`from_vec`", "`to_vec`"].into_iter().enumerate() {
                let time = median(turns.iter().map(|turn| turn[index]).collect());
                table.set(
                    &format!("`{name}` {}", label(&shape)),
                    &format!("{pass}, {threads} thr."),
                    time,
                );
            }
        }
    }
    let mut table =
        Table::new("build", "Building from cells, and exporting them after an update: ns a cell");
    let (square, cube) = ([options.pick(4096, 30); 2], [options.pick(256, 9); 3]);
    row::<Sum<i64>, 2>(&mut table, "Sum<i64>", square);
    row::<Sum<i64>, 3>(&mut table, "Sum<i64>", cube);
    row::<Sum<f64>, 2>(&mut table, "Sum<f64>", square);
    row::<Sum<f64>, 3>(&mut table, "Sum<f64>", cube);
    table.print(options);
}
