//! Runs several structures through one seeded script, in turns, and compares their answers.

use std::fmt::Debug;
use std::ops::Range;
use std::time::{Duration, Instant};

use fastrand::Rng;
use multiversion::multiversion;

use crate::options::Options;

pub type Region<const D: usize> = [Range<usize>; D];

/// A grid that can be raced.
pub trait Structure<V, const D: usize> {
    fn update(&mut self, region: &Region<D>, value: V);
    fn query(&mut self, region: &Region<D>) -> V;
}

pub trait Value: Copy + Debug + Default + PartialEq + Send + Sync + 'static {
    fn random(rng: &mut Rng) -> Self;

    fn agrees(self, other: Self) -> bool {
        self == other
    }
}

impl Value for i64 {
    fn random(rng: &mut Rng) -> Self {
        rng.i64(-1000..=1000)
    }
}

impl Value for u64 {
    fn random(rng: &mut Rng) -> Self {
        1 << rng.u32(..64)
    }
}

impl Value for f64 {
    fn random(rng: &mut Rng) -> Self {
        rng.f64()
    }

    fn agrees(self, other: Self) -> bool {
        (self - other).abs() <= 1e-9 * self.abs()
    }
}

pub fn assert_agree<V: Value>(names: [&str; 2], first: &[V], second: &[V]) {
    assert!(!first.is_empty() && !second.is_empty(), "{names:?}: nothing to compare");
    for (at, (&a, &b)) in first.iter().zip(second).enumerate() {
        assert!(a.agrees(b), "{names:?} disagree on query {at}: {a:?} and {b:?}");
    }
}

/// How boxes are drawn.
#[derive(Clone, Copy)]
pub enum Boxes {
    /// Both ends of each axis are uniform.
    Uniform,
    /// Cubes of this side, anywhere.
    Cubes(usize),
    /// One cell thick on an axis chosen at random, and uniform on the rest.
    Strips,
}

impl Boxes {
    pub fn draw<const D: usize>(self, shape: [usize; D], rng: &mut Rng) -> Region<D> {
        let thin = rng.usize(..D);
        std::array::from_fn(|axis| {
            let len = shape[axis];
            let side = match self {
                Boxes::Cubes(side) => side.min(len),
                Boxes::Strips if axis == thin => 1,
                _ => {
                    let (a, b) = (rng.usize(..len), rng.usize(..len));
                    return a.min(b)..a.max(b) + 1;
                }
            };
            let start = rng.usize(..=len - side);
            start..start + side
        })
    }
}

/// An update, and the query that follows it.
pub type Step<V, const D: usize> = (Region<D>, V, Region<D>);

#[inline(always)]
fn replay<V: Copy, const D: usize>(
    grid: &mut impl Structure<V, D>,
    steps: &[Step<V, D>],
    answers: &mut Vec<V>,
) {
    for (update, value, query) in steps {
        grid.update(update, *value);
        answers.push(grid.query(query));
    }
}

/// Rivals are compiled for the best instructions that the CPU has.
#[multiversion(targets("x86_64+avx2+bmi1+bmi2+lzcnt+popcnt"))]
pub fn replay_rival<V: Copy, S: Structure<V, D>, const D: usize>(
    grid: &mut S,
    steps: &[Step<V, D>],
    answers: &mut Vec<V>,
) {
    replay(grid, steps, answers);
}

type Replay<V, const D: usize> = Box<dyn FnMut(&[Step<V, D>], &mut Vec<V>)>;

pub struct Race<V, const D: usize> {
    shape: [usize; D],
    boxes: Boxes,
    warm_up: Duration,
    sides: Vec<(String, Replay<V, D>)>,
}

impl<V: Value, const D: usize> Race<V, D> {
    pub fn new(shape: [usize; D], boxes: Boxes) -> Self {
        Self { shape, boxes, warm_up: Duration::ZERO, sides: vec![] }
    }

    /// Enters one of our trees, compiled with default flags.
    pub fn ours(&mut self, name: &str, mut grid: impl Structure<V, D> + 'static) -> &mut Self {
        self.sides
            .push((name.into(), Box::new(move |steps, answers| replay(&mut grid, steps, answers))));
        self
    }

    pub fn rival(&mut self, name: &str, mut grid: impl Structure<V, D> + 'static) -> &mut Self {
        self.sides.push((
            name.into(),
            Box::new(move |steps, answers| replay_rival(&mut grid, steps, answers)),
        ));
        self
    }

    /// Lengthens the first side's first turn, which is not counted.
    pub fn warm_up(&mut self, time: Duration) {
        self.warm_up = time;
    }

    /// Each side's nanoseconds for one call: the median of several turns, after one to warm up. A
    /// slow side gets less far through the script, and is checked as far as it gets.
    pub fn run(&mut self, options: &Options) -> Vec<(String, f64)> {
        const STEPS: usize = 64;
        let turn = Duration::from_millis(options.pick(80, 1));
        let mut states = vec![(Rng::with_seed(1), vec![], vec![]); self.sides.len()];
        for round in 0..options.pick(8, 2) {
            let mut warm_up = if round == 0 { self.warm_up } else { Duration::ZERO };
            for ((_, replay), (rng, answers, times)) in self.sides.iter_mut().zip(&mut states) {
                let turn = turn.max(std::mem::take(&mut warm_up));
                let (mut spent, mut calls) = (Duration::ZERO, 0);
                while spent < turn {
                    let mut step = |_| {
                        (
                            self.boxes.draw(self.shape, rng),
                            V::random(rng),
                            self.boxes.draw(self.shape, rng),
                        )
                    };
                    let steps: [_; STEPS] = std::array::from_fn(&mut step);
                    answers.reserve(STEPS);
                    spent += timed(|| replay(&steps, answers)).1;
                    calls += 2 * STEPS;
                }
                times.push(spent.as_nanos() as f64 / calls as f64);
            }
        }
        let ours = states[0].1.clone();
        let result = |((name, _), (_, answers, times)): (&(String, _), (_, Vec<V>, Vec<f64>))| {
            assert_agree([&self.sides[0].0, name], &ours, &answers);
            (name.clone(), median(times[1..].to_vec()))
        };
        self.sides.iter().zip(states).map(result).collect()
    }
}

#[inline(always)]
pub fn timed<T>(work: impl FnOnce() -> T) -> (T, Duration) {
    let start = Instant::now();
    let result = std::hint::black_box(work());
    (result, start.elapsed())
}

pub fn median(mut values: Vec<f64>) -> f64 {
    values.sort_by(f64::total_cmp);
    values[values.len() / 2]
}

/// Runs `work` with batches limited to this many threads.
pub fn on_threads<T: Send>(threads: usize, work: impl FnOnce() -> T + Send) -> T {
    rayon::ThreadPoolBuilder::new().num_threads(threads).build().expect("threads").install(work)
}
