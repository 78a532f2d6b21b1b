//! A 10⁹ × 10⁹ grid, against an R-tree that visits the boxes which a query meets.

use std::fmt::Debug;
use std::path::Path;
use std::process::Command;

use fastrand::Rng;
use ndsegtree::SparseTree;
use ndsegtree::op::{Operation, Sum, SumMod};
use rstar::primitives::{GeomWithData, Rectangle};
use rstar::{AABB, RTree};

use crate::options::Options;
use crate::race::{Boxes, Region, Step, on_threads, timed};
use crate::table::Table;

const SHAPE: [usize; 2] = [1_000_000_000; 2];
const MODULUS: u64 = 998244353;

/// Floats hold these coordinates exactly, and the R-tree's areas cannot overflow in them.
fn corners(region: &Region<2>) -> [[f64; 2]; 2] {
    [
        region.each_ref().map(|range| range.start as f64),
        region.each_ref().map(|range| range.end as f64),
    ]
}

/// Inserts every box, and asks one query in `every`. Returns those answers, and the microseconds for
/// an update and a query.
fn rtree(steps: &[Step<u32, 2>], every: usize) -> (Vec<i128>, f64) {
    let (mut tree, mut answers, mut seconds) = (RTree::new(), vec![], 0.0);
    for steps in steps.chunks(every) {
        let mut insert = |steps: &[Step<u32, 2>]| {
            for (region, value, _) in steps {
                let [lo, hi] = corners(region);
                tree.insert(GeomWithData::new(Rectangle::from_corners(lo, hi), *value));
            }
        };
        seconds += timed(|| insert(steps)).1.as_secs_f64();
        let [lo, hi] = corners(&steps[steps.len() - 1].2);
        let part = |found: &GeomWithData<Rectangle<[f64; 2]>, u32>| {
            let side = |axis: usize| {
                (found.geom().upper()[axis].min(hi[axis])
                    - found.geom().lower()[axis].max(lo[axis])) as i64
            };
            i128::from(side(0) * side(1)) * i128::from(found.data)
        };
        let (answer, time) = timed(|| {
            tree.locate_in_envelope_intersecting(AABB::from_corners(lo, hi)).map(part).sum()
        });
        answers.push(answer);
        seconds += time.as_secs_f64() * steps.len() as f64;
    }
    (answers, seconds * 1e6 / steps.len() as f64)
}

fn script(count: usize) -> Vec<Step<u32, 2>> {
    let rng = &mut Rng::with_seed(6);
    (0..count)
        .map(|_| {
            (Boxes::Uniform.draw(SHAPE, rng), rng.u32(1..=1000), Boxes::Uniform.draw(SHAPE, rng))
        })
        .collect()
}

/// Returns the answers, the microseconds for an update and a query, and the most MiB held.
fn alternate<O: Operation<Value: From<u32>>>(
    op: &O,
    steps: &[Step<u32, 2>],
) -> (Vec<O::Value>, f64, f64) {
    let (mut grid, mut most) = (SparseTree::with_op(op.clone(), SHAPE).expect("a legal shape"), 0);
    let step = |(at, (update, value, query)): (usize, &Step<u32, 2>)| {
        grid.update(update, (*value).into());
        let answer = grid.query(query);
        if at % 128 == 127 {
            most = grid.heap_bytes().max(most);
        }
        answer
    };
    let (answers, time) = timed(|| steps.iter().enumerate().map(step).collect());
    (answers, time.as_secs_f64() * 1e6 / steps.len() as f64, most as f64 / f64::from(1 << 20))
}

/// Plays the script from a file through the command. Returns what it prints, and the microseconds
/// for an update and a query.
fn through_command(command: &Path, flags: &str, steps: &[Step<u32, 2>]) -> (String, f64) {
    let typed = |[rows, columns]: &Region<2>| {
        format!("{}:{},{}:{}", rows.start, rows.end, columns.start, columns.end)
    };
    let lines = steps.iter().map(|(update, value, query)| {
        format!("update {} {value}\nquery {}\n", typed(update), typed(query))
    });
    let script = tempfile::NamedTempFile::new().expect("a temporary file");
    std::fs::write(&script, lines.collect::<String>()).expect("room for the script");
    let mut command = Command::new(command);
    command.args(["run", "--shape", "1e9,1e9"]).args(flags.split(' ')).arg(script.path());
    let (output, time) = timed(|| command.output().expect("the command"));
    (String::from_utf8_lossy(&output.stdout).into(), time.as_secs_f64() * 1e6 / steps.len() as f64)
}

fn column<O>(
    options: &Options,
    table: &mut Table,
    [name, flags]: [&str; 2],
    op: O,
    reduce: fn(i128) -> O::Value,
) where
    O: Operation<Value: From<u32> + PartialEq + Debug>,
{
    let (count, every) = options.pick((200_000, 400), (600, 3));
    let steps = script(count);
    let (answers, ours, memory) = alternate(&op, &steps);
    let (expected, theirs) = rtree(&steps, every);
    let sampled: Vec<_> = answers.iter().copied().skip(every - 1).step_by(every).collect();
    assert!(
        sampled == expected.into_iter().map(reduce).collect::<Vec<_>>(),
        "the R-tree disagrees"
    );
    table.set("alternating, µs a pair", name, ours);
    table.set("`rstar` R-tree, µs a pair", name, theirs);
    table.set("**speed-up over the R-tree**", name, theirs / ours);
    table.set("most MiB held", name, memory);

    if let Some(command) = &options.command {
        let (printed, time) = through_command(command, flags, &steps);
        assert!(
            printed.lines().eq(answers.iter().map(|answer| format!("{answer:?}"))),
            "the command disagrees"
        );
        table.set("`ndsegtree run`, µs a pair", name, time);
        table.set("**speed-up of `run` over single calls**", name, ours / time);
    }

    let updates: Vec<_> = steps.iter().map(|step| (step.0.clone(), step.1.into())).collect();
    let queries: Vec<_> = steps.iter().map(|step| step.2.clone()).collect();
    for threads in [1, 2] {
        let mut grid = SparseTree::<O, 2>::with_op(op.clone(), SHAPE).expect("a legal shape");
        let (batched, time) = on_threads(threads, || {
            timed(|| {
                grid.update_many(&updates);
                grid.query_many(&queries)
            })
        });
        assert_eq!(batched.last(), answers.last(), "the batch disagrees");
        let time = time.as_secs_f64() * 1e6 / count as f64;
        table.set(&format!("batches, {threads} thr., µs a pair"), name, time);
        table.set(&format!("**speed-up of batches, {threads} thr.**"), name, ours / time);
    }

    let (longer, slower, larger) = alternate(&op, &script(10 * count));
    assert!(longer[..count] == answers, "the longer script disagrees");
    table.set("ten times the boxes: time ratio", name, 10.0 * slower / ours);
    table.set("ten times the boxes: memory ratio", name, larger / memory);
}

pub fn run(options: &Options) {
    let mut table =
        Table::new("sparse", "`SparseTree` on 10⁹ × 10⁹: 200,000 updates and 200,000 queries");
    column(options, &mut table, ["`Sum<i128>`", "--dtype i128"], Sum::<i128>::default(), |sum| sum);
    let modular = SumMod::new(MODULUS).expect("a modulus");
    column(options, &mut table, ["sum mod 998244353", "--modulus 998244353"], modular, |sum| {
        (sum % i128::from(MODULUS)) as u64
    });
    table.print(options);
}
