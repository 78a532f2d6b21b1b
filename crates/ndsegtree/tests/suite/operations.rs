//! Every operation against the model. Float values are chosen so that no step rounds.

use ndsegtree::op::*;
use ndsegtree::{DYN, SegTree};

use crate::model::{Case, Model, Random};

macro_rules! cases {
    ($($name:ident: $op:expr, $identity:expr, $combine:expr, $value:expr;)*) => {$(
        #[test]
        fn $name() {
            Case { op: $op, identity: $identity, combine: $combine, value: $value }.check();
        }
    )*};
}

fn wide(random: &mut Random) -> i128 {
    i128::from(random.next() as i64) << 64 | i128::from(random.next())
}

/// Mostly `usual`, so that a few special values do not swamp the grid.
fn rarely<T: Copy>(random: &mut Random, special: &[T], usual: T) -> T {
    if random.below(400) == 0 { special[random.below(special.len())] } else { usual }
}

fn float(random: &mut Random) -> f64 {
    let usual = (random.below(2001) as f64 - 1000.0) / 8.0;
    rarely(random, &[f64::NAN, f64::INFINITY, f64::NEG_INFINITY], usual)
}

fn sign(random: &mut Random) -> f64 {
    let usual = [1.0, -1.0][random.below(2)];
    rarely(random, &[0.0], usual)
}

fn gcd(a: u128, b: u128) -> u128 {
    if b == 0 { a } else { gcd(b, a % b) }
}

fn nan_or(a: f64, b: f64, pick: fn(f64, f64) -> f64) -> f64 {
    if a.is_nan() || b.is_nan() { f64::NAN } else { pick(a, b) }
}

const PRIME: u64 = 998244353;
const HUGE: u64 = u64::MAX - 58;

/// Integer addition as a user's monoid, which runs on the paper's tree.
#[derive(Clone)]
struct SumAndCount;

impl Monoid for SumAndCount {
    type Value = (i64, u8);
    fn identity(&self) -> (i64, u8) {
        (0, 0)
    }
    fn combine(&self, a: (i64, u8), b: (i64, u8)) -> (i64, u8) {
        (a.0.wrapping_add(b.0), a.1.saturating_add(b.1))
    }
}

cases! {
    sum_i32: Sum::<i32>::default(), 0, i32::wrapping_add, |r| r.next() as i32;
    sum_i64: Sum::<i64>::default(), 0, i64::wrapping_add, |r| r.next() as i64;
    sum_u64: Sum::<u64>::default(), 0, u64::wrapping_add, Random::next;
    sum_i128: Sum::<i128>::default(), 0, i128::wrapping_add, wide;
    sum_f32: Sum::<f32>::default(), 0.0, |a, b| a + b, |r| r.below(3) as f32 - 1.0;
    sum_f64: Sum::<f64>::default(), 0.0, |a, b| a + b, float;
    sum_mod: SumMod::new(PRIME).unwrap(), 0, |a, b| (a + b % PRIME) % PRIME, Random::next;
    sum_mod_huge: SumMod::new(HUGE).unwrap(), 0, |a, b| ((a as u128 + b as u128) % HUGE as u128) as u64, Random::next;
    product_i64: Product::<i64>::default(), 1, i64::wrapping_mul, |r| { let odd = r.next() as i64 | 1; rarely(r, &[0, -2], odd) };
    product_i128: Product::<i128>::default(), 1, i128::wrapping_mul, |r| wide(r) | 1;
    product_f64: Product::<f64>::default(), 1.0, |a, b| a * b, sign;
    product_mod: ProductMod::new(PRIME).unwrap(), 1, |a, b| a * (b % PRIME) % PRIME, Random::next;
    and_i32: And::<i32>::default(), -1, |a, b| a & b, |r| !(1 << r.below(32));
    or_u16: Or::<u16>::default(), 0, |a, b| a | b, |r| 1 << r.below(16);
    or_u64: Or::<u64>::default(), 0, |a, b| a | b, |r| 1 << r.below(64);
    or_i128: Or::<i128>::default(), 0, |a, b| a | b, |r| 1 << r.below(128);
    xor_i8: Xor::<i8>::default(), 0, |a, b| a ^ b, |r| r.next() as i8;
    xor_u64: Xor::<u64>::default(), 0, |a, b| a ^ b, Random::next;
    xor_i128: Xor::<i128>::default(), 0, |a, b| a ^ b, wide;
    min_i8: Min::<i8>::default(), i8::MAX, i8::min, |r| r.next() as i8;
    min_u64: Min::<u64>::default(), u64::MAX, u64::min, Random::next;
    min_i128: Min::<i128>::default(), i128::MAX, i128::min, wide;
    min_f32: Min::<f32>::default(), f32::INFINITY, |a, b| nan_or(a.into(), b.into(), f64::min) as f32, |r| float(r) as f32;
    min_f64: Min::<f64>::default(), f64::INFINITY, |a, b| nan_or(a, b, f64::min), float;
    max_i64: Max::<i64>::default(), i64::MIN, i64::max, |r| r.next() as i64;
    max_u32: Max::<u32>::default(), 0, u32::max, |r| r.next() as u32;
    max_f64: Max::<f64>::default(), f64::NEG_INFINITY, |a, b| nan_or(a, b, f64::max), float;
    gcd_i64: Gcd::<i64>::default(), 0, |a, b| gcd(a.unsigned_abs().into(), b.unsigned_abs().into()) as i64,
        |r| -(720720i64 * 720720) / (1 + r.below(16) as i64);
    own_monoid: SumAndCount, (0, 0), |a, b| SumAndCount.combine(a, b), |r| (r.next() as i64, u8::from(r.below(9) == 0));
}

/// A small plane keeps its latest updates apart from its table. The last shape is too large for that.
#[test]
fn a_long_run_of_sums_agrees_on_planes_of_any_size() {
    let shapes: [&[usize]; 4] = [&[16, 17], &[33, 1, 40], &[256, 256], &[365, 362]];
    for (shape, level) in
        shapes.into_iter().zip(ndsegtree::SimdLevel::available().into_iter().cycle())
    {
        let (mut model, mut random) = (Model::new(shape, 0i64), Random(3));
        let mut trees = [(); 2].map(|()| SegTree::<Sum<i64>, DYN>::new(shape).unwrap());
        trees.iter_mut().for_each(|tree| tree.set_simd_level(level));
        for step in 0..1400 {
            let (region, short) = (random.region(shape), random.next() as i32 as i64);
            let value = if step % 500 == 499 { random.next() as i64 } else { short };
            model.update(&region, |cell| cell.wrapping_add(value));
            let [tree, other] = &mut trees;
            if step % 100 == 0 { &mut *other } else { &mut *tree }.update(&region, value);
            if step % 100 == 0 {
                tree.merge(other);
                other.clear();
                assert_eq!(tree.clone().to_vec(), model.cells, "{shape:?} {step}");
            }
            let region = random.region(shape);
            let sum = model.cells_in(&region).into_iter().fold(0, i64::wrapping_add);
            assert_eq!(tree.query(&region), sum, "{shape:?} {step} {region:?}");
        }
    }
}
