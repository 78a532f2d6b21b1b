//! The paper's experiment: 100 updates, each followed by 100 queries, as the side grows.

use fastrand::Rng;
use ndsegtree::op::Sum;

use crate::options::Options;
use crate::race::{Boxes, Structure, Value, assert_agree, median, timed};
use crate::rivals::FloatSum;
use crate::rivals::paper::Paper;
use crate::rivals::paper3::Paper3;
use crate::table::Table;
use crate::trees::tree;

/// Returns the answers, and for an update and for a query the median ns and the mean `calls`.
fn experiment<S: Structure<f64, D>, const D: usize>(
    mut grid: S,
    side: usize,
    rounds: usize,
    calls: fn(&S) -> u64,
) -> (Vec<f64>, [f64; 4]) {
    let (rng, mut answers) =
        (&mut Rng::with_seed(side as u64), Vec::with_capacity(rounds * rounds));
    let (mut update_times, mut query_times, mut update_calls) = (vec![], vec![], 0);
    for _ in 0..rounds {
        let (region, value) = (Boxes::Uniform.draw([side; D], rng), f64::random(rng));
        let queries: Vec<_> = (0..rounds).map(|_| Boxes::Uniform.draw([side; D], rng)).collect();
        let before = calls(&grid);
        update_times.push(timed(|| grid.update(&region, value)).1.as_nanos() as f64);
        update_calls += calls(&grid) - before;
        let time = timed(|| answers.extend(queries.iter().map(|region| grid.query(region)))).1;
        query_times.push(time.as_nanos() as f64 / rounds as f64);
    }
    let query_calls = (calls(&grid) - update_calls) as f64 / answers.len() as f64;
    (
        answers,
        [
            median(update_times),
            median(query_times),
            update_calls as f64 / rounds as f64,
            query_calls,
        ],
    )
}

fn curves<S: Structure<f64, D>, const D: usize>(
    options: &Options,
    name: &'static str,
    sides: Vec<usize>,
    make: fn(usize) -> S,
    calls: fn(&S) -> u64,
) {
    const SERIES: [&str; 6] = [
        "paper update ns",
        "paper query ns",
        "paper update calls",
        "paper query calls",
        "ndsegtree update ns",
        "ndsegtree query ns",
    ];
    let (mut points, mut shown) =
        (Table::new(name, ""), Table::new("", &format!("The paper's experiment in {D}D")));
    let mut series = vec![vec![]; SERIES.len()];
    for &side in &sides {
        let rounds = options.pick(100, 10);
        let (expected, theirs) = experiment(make(side), side, rounds, calls);
        let (answers, ours) = experiment(tree::<Sum<f64>, D>([side; D]), side, rounds, |_| 0);
        assert_agree(["ndsegtree", "paper"], &answers, &expected);
        for ((name, series), &value) in
            SERIES.iter().zip(&mut series).zip(theirs.iter().chain(&ours))
        {
            series.push(((side as f64).log2().powi(D as i32), value));
            points.set(&side.to_string(), name, value);
            if [100, 300, 900].contains(&side) {
                shown.set(name, &format!("n = {side}"), value);
            }
        }
    }
    for (name, series) in SERIES.iter().zip(series) {
        let total =
            |term: &dyn Fn(f64, f64) -> f64| series.iter().map(|&(x, y)| term(x, y)).sum::<f64>();
        let (c, mean) =
            (total(&|x, y| x * y) / total(&|x, _| x * x), total(&|_, y| y) / series.len() as f64);
        let fit = 1.0 - total(&|x, y| (y - c * x).powi(2)) / total(&|_, y| (y - mean).powi(2));
        for (figure, value) in [("c", c), ("R²", fit)] {
            shown.set(name, figure, value);
            points.set(figure, name, value);
        }
    }
    shown.print(options);
    points.save(options);
}

pub fn run(options: &Options) {
    let sides = (5..=options.pick(900, 20)).step_by(5).collect();
    curves::<_, 2>(
        options,
        "paper-2d",
        sides,
        |side| Paper::<FloatSum, true>::new([side; 2]),
        |grid| grid.calls,
    );
    let sides = (5..=options.pick(125, 15)).step_by(5).collect();
    curves::<_, 3>(options, "paper-3d", sides, Paper3::new, |grid| grid.calls);
}
