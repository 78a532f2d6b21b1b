//! Slots of each width, beside slots of 64 bits that hold the same values.

use fastrand::Rng;
use ndsegtree::SegTree;
use ndsegtree::op::{Max, Operation, Or, Xor};

use super::bulk::Work;
use crate::options::Options;
use crate::race::{Boxes, Race, Region, Structure, Value, assert_agree, median, timed};
use crate::table::{Table, label};
use crate::trees::tree;

/// A value that also fits 64 bits.
trait Narrow: Value + Into<u64> + TryFrom<u64> {
    fn of(wide: u64) -> Self {
        Self::try_from(wide).ok().expect("no answer is wider than the values")
    }
}

macro_rules! narrow {
    ($($value:ty)*) => {$(
        impl Narrow for $value {}

        impl Value for $value {
            /// Large values are rare, so that the answers do not all reach the greatest.
            fn random(rng: &mut Rng) -> Self {
                (rng.f64().powi(64) * f64::from(Self::MAX)) as Self
            }
        }
    )*};
}

narrow!(u8 u16 u32);

struct Wide<O: Operation>(SegTree<O, 2>);

impl<V: Narrow, O: Operation<Value = u64>> Structure<V, 2> for Wide<O> {
    fn update(&mut self, region: &Region<2>, value: V) {
        self.0.update(region, value.into());
    }

    fn query(&mut self, region: &Region<2>) -> V {
        V::of(self.0.query(region))
    }
}

fn rows<O, W>(options: &Options, table: &mut Table, name: &str)
where
    O: Operation<Value: Narrow> + Default,
    W: Operation<Value = u64> + Default,
{
    for shape in options.pick([1024, 4096], [20, 70]).map(|side| [side; 2]) {
        let (row, own) = (format!("`{name}` {}", label(&shape)), tree::<O, 2>(shape));
        table.set(&row, "bytes a cell", own.heap_bytes() as f64 / (shape[0] * shape[1]) as f64);
        let mut race = Race::new(shape, Boxes::Uniform);
        let times = race.ours("narrow", own).ours("wide", Wide(tree::<W, 2>(shape))).run(options);
        table.set(&row, "single calls", times[0].1);
        table.set(&row, "**speed-up**", times[1].1 / times[0].1);

        let count = options.pick(1_000_000, 3000);
        let work = Work::<O::Value>::new(shape, Boxes::Uniform, count, &mut Rng::with_seed(3));
        let wide_work = work.widened();
        let turns = [(); 3].map(|()| {
            let (mut own, mut wide) = (tree::<O, 2>(shape), tree::<W, 2>(shape));
            let (answers, own_time) = timed(|| work.batched(&mut own));
            let (expected, wide_time) = timed(|| wide_work.batched(&mut wide));
            assert_agree(
                ["narrow", "wide"],
                &answers,
                &Vec::from_iter(expected.into_iter().map(Narrow::of)),
            );
            [work.each(own_time), work.each(wide_time)]
        });
        let [own, wide] = [0, 1].map(|side| median(turns.map(|turn| turn[side]).into()));
        table.set(&row, "batches", own);
        table.set(&row, "**speed-up of batches**", wide / own);
    }
}

pub fn run(options: &Options) {
    let mut table =
        Table::new("widths", "Narrow values: ns a box, and the speed-up over 64-bit slots");
    rows::<Max<u8>, Max<u64>>(options, &mut table, "Max<u8>");
    rows::<Max<u16>, Max<u64>>(options, &mut table, "Max<u16>");
    rows::<Max<u32>, Max<u64>>(options, &mut table, "Max<u32>");
    rows::<Or<u8>, Or<u64>>(options, &mut table, "Or<u8>");
    rows::<Xor<u8>, Xor<u64>>(options, &mut table, "Xor<u8>");
    table.print(options);
}
