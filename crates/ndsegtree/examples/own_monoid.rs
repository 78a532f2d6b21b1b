//! An operation of your own: the two strongest signals anywhere in a window.
//!
//! Run with `cargo run --example own_monoid`.

use ndsegtree::SegTree;
use ndsegtree::op::Monoid;

/// The two greatest distinct strengths, greatest first. Zero means none.
#[derive(Clone, Default)]
struct TopTwo;

impl Monoid for TopTwo {
    type Value = [u16; 2];

    fn identity(&self) -> [u16; 2] {
        [0, 0]
    }

    fn combine(&self, a: [u16; 2], b: [u16; 2]) -> [u16; 2] {
        let first = a[0].max(b[0]);
        let second = a.into_iter().chain(b).filter(|&strength| strength < first).max();
        [first, second.unwrap_or(0)]
    }

    // Meeting a signal twice changes nothing, so there is no need to count.
    fn repeat(&self, value: [u16; 2], count: u64) -> [u16; 2] {
        if count == 0 { self.identity() } else { value }
    }
}

fn main() -> Result<(), ndsegtree::Error> {
    let mut map = SegTree::<TopTwo, 2>::new([1000, 1000])?;
    map.update([0..600, 0..600], [40, 0]);
    map.update([500..1000, 200..900], [75, 0]);
    map.update([550..560, 580..1000], [90, 0]);

    println!("north-west corner: {:?}", map.query([0..100, 0..100]));
    println!("western half:      {:?}", map.query((.., ..500)));
    println!("everywhere:        {:?}", map.query((.., ..)));
    Ok(())
}
