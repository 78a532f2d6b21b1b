//! Single updates and queries, alternating.

use fastrand::Rng;
use ndsegtree::op::{Max, Operation, Or, Sum};
use ndsegtree::{LazyTree, SegTree, lazy};

use crate::options::Options;
use crate::race::{Boxes, Race, Region, Structure, Value, assert_agree, median, timed};
use crate::rivals::acl::{AddMax, AddSum};
use crate::rivals::fenwick::{Fenwick, Packed, Separate};
use crate::rivals::nested::Nested;
use crate::rivals::paper::Paper;
use crate::rivals::plain::Plain;
use crate::rivals::quadtree::Quadtree;
use crate::rivals::sqrt::Sqrt;
use crate::rivals::tables::{SparseTable, SummedArea};
use crate::rivals::{BitOr, FloatSum, Fold, IntMax, IntSum};
use crate::table::{Table, label};
use crate::trees::{OURS, enter, tree};

const PACKED: &str = "packed Fenwick";
const HUGE: &str = "packed Fenwick, huge pages";
const PLAIN: &str = "plain array";

fn squares(options: &Options) -> [[usize; 2]; 3] {
    options.pick([256, 1024, 4096], [8, 16, 64]).map(|side| [side; 2])
}

/// Records each side's time, and returns each one's as a multiple of the first's.
fn record(table: &mut Table, column: &str, times: &[(String, f64)]) -> Vec<f64> {
    times.iter().for_each(|(name, time)| table.set(name, column, *time));
    times.iter().map(|(_, time)| time / times[0].1).collect()
}

/// Adds a row for each named rival, with its time as a multiple of ours.
fn record_ratios(table: &mut Table, column: &str, times: &[(String, f64)], rivals: &[&str]) {
    for ((name, _), ratio) in times.iter().zip(record(table, column, times)) {
        if rivals.contains(&name.as_str()) {
            table.set(&format!("**speed-up over {name}**"), column, ratio);
        }
    }
}

fn enter_fenwicks<const D: usize, const N: usize>(race: &mut Race<i64, D>, shape: [usize; D])
where
    Fenwick<Packed, D, N>: Structure<i64, D>,
{
    race.rival(PACKED, Fenwick::<Packed, D, N>::new(shape, false));
    race.rival(HUGE, Fenwick::<Packed, D, N>::new(shape, true));
    race.rival(PLAIN, Plain::<IntSum, IntSum, D>::new(shape));
}

pub fn sums(options: &Options) {
    let mut table = Table::new("sums", "`Sum<i64>`, updates and queries alternating: ns a call");
    let mut finish = |shape: &[usize], times: Vec<(String, f64)>, bytes: f64| {
        record_ratios(&mut table, &label(shape), &times, &[PACKED, HUGE]);
        table.set("ndsegtree's bytes a cell", &label(shape), bytes);
        [PACKED, HUGE]
            .map(|rival| times.iter().find(|side| side.0 == rival).expect("a rival").1 / times[0].1)
    };
    let mut ratios = vec![];
    for shape in squares(options) {
        let mut race = Race::new(shape, Boxes::Uniform);
        let bytes = enter::<Sum<i64>, 2>(&mut race, shape);
        enter_fenwicks::<2, 4>(&mut race, shape);
        race.rival("Fenwick, separate arrays", Fenwick::<Separate<4>, 2, 4>::new(shape, false));
        race.rival("square-root decomposition", Sqrt::new(shape));
        race.rival("lazy quadtree", Quadtree::<false>::new(shape));
        race.rival("classic 2D segment tree", Nested::new(shape));
        ratios.push(finish(&shape, race.run(options), bytes));
    }
    for shape in options.pick([64, 256], [5, 20]).map(|side| [side; 3]) {
        let mut race = Race::new(shape, Boxes::Uniform);
        let bytes = enter::<Sum<i64>, 3>(&mut race, shape);
        enter_fenwicks::<3, 8>(&mut race, shape);
        race.rival("Fenwick, separate arrays", Fenwick::<Separate<8>, 3, 8>::new(shape, false));
        ratios.push(finish(&shape, race.run(options), bytes));
    }
    for (index, rival) in [PACKED, HUGE].into_iter().enumerate() {
        let product: f64 = ratios.iter().map(|ratios| ratios[index]).product();
        table.set(
            &format!("**speed-up over {rival}**"),
            "geometric mean",
            product.powf(1.0 / ratios.len() as f64),
        );
    }
    table.print(options);
}

pub fn general(options: &Options) {
    fn one<O: Operation<Value: Value> + Default, F: Fold<Value = O::Value>>(
        options: &Options,
        table: &mut Table,
        name: &str,
    ) {
        for shape in squares(options) {
            let mut race = Race::new(shape, Boxes::Uniform);
            let bytes = enter::<O, 2>(&mut race, shape);
            race.rival("paper", Paper::<F, false>::new(shape))
                .rival(PLAIN, Plain::<F, F, 2>::new(shape));
            let (row, times) = (format!("`{name}` {}", label(&shape)), race.run(options));
            let [sides @ .., paper, _] = &times[..] else { unreachable!() };
            sides.iter().chain([paper]).for_each(|(side, time)| table.set(&row, side, *time));
            table.set(&row, "**speed-up**", paper.1 / sides[0].1);
            table.set(&row, "bytes a cell", bytes);
        }
    }
    let mut table = Table::new(
        "general",
        "Without subtraction, against the paper's algorithm as printed: ns a call",
    );
    one::<Sum<f64>, FloatSum>(options, &mut table, "Sum<f64>");
    one::<Max<i64>, IntMax>(options, &mut table, "Max<i64>");
    one::<Or<u64>, BitOr>(options, &mut table, "Or<u64>");
    table.print(options);
}

pub fn boxes(options: &Options) {
    let mut table = Table::new("boxes", "Other boxes and shapes: ns a call");
    let [_, square, _] = squares(options);
    let cubes = [1, 4, 8, 16, 32, 64]
        .map(|side| (format!("{side}×{side} boxes"), square, Boxes::Cubes(side)));
    let odd = options.pick([[1000, 1000], [1025, 3001]], [[13, 13], [9, 35]]);
    let odd = odd.map(|shape| ("uniform boxes".into(), shape, Boxes::Uniform));
    for (name, shape, boxes) in
        cubes.into_iter().chain([("strips".into(), square, Boxes::Strips)]).chain(odd)
    {
        let mut race = Race::new(shape, boxes);
        race.ours("`Sum<i64>`", tree::<Sum<i64>, 2>(shape));
        enter_fenwicks::<2, 4>(&mut race, shape);
        let mut floats = Race::new(shape, boxes);
        floats.ours("`Sum<f64>`", tree::<Sum<f64>, 2>(shape));
        floats.rival("plain `f64` array", Plain::<FloatSum, FloatSum, 2>::new(shape));
        for (side, time) in [race.run(options), floats.run(options)].concat() {
            table.set(&format!("{name} on {}", label(&shape)), &side, time);
        }
    }
    table.print(options);
}

pub fn static_tables(options: &Options) {
    let mut table = Table::new("static", "Queries alone, on a grid built from cells: ns a query");
    for shape @ [side, _] in squares(options) {
        let mut rng = Rng::with_seed(2);
        let cells: Vec<_> = (0..side * side).map(|_| i64::random(&mut rng)).collect();
        let regions: Vec<_> =
            (0..options.pick(200_000, 100)).map(|_| Boxes::Uniform.draw(shape, &mut rng)).collect();
        let mut run = |name: &str, fold: fn(i64, i64) -> i64, query: &dyn Fn(&Region<2>) -> i64| {
            let turn = || timed(|| regions.iter().map(query).collect::<Vec<_>>());
            let brute = |[rows, columns]: &Region<2>| {
                rows.clone()
                    .flat_map(|row| &cells[row * side..][columns.clone()])
                    .copied()
                    .reduce(fold)
                    .expect("a cell")
            };
            assert_agree(
                [name, PLAIN],
                &turn().0,
                &regions[..100].iter().map(brute).collect::<Vec<_>>(),
            );
            let times = (0..5).map(|_| turn().1.as_nanos() as f64 / regions.len() as f64);
            table.set(name, &label(&shape), median(times.collect()));
        };
        let sums = SegTree::<Sum<i64>, 2>::from_vec(shape, cells.clone()).expect("memory");
        run("`Sum<i64>`", IntSum::combine, &|region| sums.query(region));
        let summed = SummedArea::new(side, &cells);
        run("summed-area table", IntSum::combine, &|region| summed.sum(region));
        let maxima = SegTree::<Max<i64>, 2>::from_vec(shape, cells.clone()).expect("memory");
        run("`Max<i64>`", IntMax::combine, &|region| maxima.query(region));
        // At 4096² it would take 20 GB.
        if side <= 1024 {
            let sparse = SparseTable::new(side, &cells);
            run("sparse table", IntMax::combine, &|region| sparse.max(region));
        }
    }
    table.print(options);
}

type Peaks<const D: usize> = LazyTree<lazy::Max<i64>, lazy::Add<i64>, D>;

pub fn line(options: &Options) {
    const ACL: &str = "ac-library-rs";
    let mut table = Table::new("line", "One axis of a million cells: ns a call");
    let shape = [options.pick(1_000_000, 300)];
    let mut sums = Race::new(shape, Boxes::Uniform);
    sums.ours(OURS, tree::<Sum<i64>, 1>(shape)).rival(ACL, AddSum::tree(shape[0]));
    sums.rival(PLAIN, Plain::<IntSum, IntSum, 1>::new(shape));
    record_ratios(&mut table, "add and sum (`SegTree`)", &sums.run(options), &[ACL]);
    let mut peaks = Race::new(shape, Boxes::Uniform);
    peaks.ours(OURS, Peaks::new(shape).expect("memory")).rival(ACL, AddMax::tree(shape[0]));
    peaks.rival(PLAIN, Plain::<IntSum, IntMax, 1>::new(shape));
    record_ratios(&mut table, "add and max (`LazyTree`)", &peaks.run(options), &[ACL]);
    table.print(options);
}

pub fn lazy(options: &Options) {
    let mut table = Table::new("lazy", "`LazyTree`, add with max, alternating: ns a call");
    for (name, boxes) in [("", Boxes::Uniform), (" strips", Boxes::Strips)] {
        for &shape in &squares(options)[1..] {
            let mut race = Race::new(shape, boxes);
            let peaks = Peaks::new(shape).expect("memory");
            let full =
                LazyTree::<lazy::Stats<i64>, lazy::Affine<i64>, 2>::new(shape).expect("memory");
            let bytes = [peaks.heap_bytes(), full.heap_bytes()]
                .map(|bytes| bytes as f64 / (shape[0] * shape[1]) as f64);
            race.ours("`Max`, `Add`", peaks);
            race.ours("`Stats`, `Affine`", full);
            race.rival(PLAIN, Plain::<IntSum, IntMax, 2>::new(shape))
                .rival("lazy quadtree", Quadtree::<true>::new(shape));
            let column = label(&shape) + name;
            record_ratios(&mut table, &column, &race.run(options), &[PLAIN, "lazy quadtree"]);
            table.set("bytes a cell, `Max`, `Add`", &column, bytes[0]);
            table.set("bytes a cell, `Stats`, `Affine`", &column, bytes[1]);
        }
    }
    table.print(options);
}
