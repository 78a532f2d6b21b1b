//! Mishra's Fenwick tree for box updates and box sums, with `N = 2^D` coefficients at each node.
#![allow(unsafe_code)]

use std::array::from_fn;

use super::filled;
use crate::race::{Region, Structure};

/// Where the coefficients are kept. Callers stay below the length that it was made with.
pub trait Storage<const N: usize> {
    fn new(len: usize, huge_pages: bool) -> Self;
    fn get(&self, node: usize) -> [i64; N];
    fn set(&mut self, node: usize, values: [i64; N]);
}

/// One array for each coefficient, as the method is usually written.
pub struct Separate<const N: usize>([Vec<i64>; N]);

impl<const N: usize> Storage<N> for Separate<N> {
    fn new(len: usize, _: bool) -> Self {
        Self(from_fn(|_| filled(len, 0, false)))
    }

    #[inline(always)]
    fn get(&self, node: usize) -> [i64; N] {
        from_fn(|part| self.0[part][node])
    }

    #[inline(always)]
    fn set(&mut self, node: usize, values: [i64; N]) {
        self.0.iter_mut().zip(values).for_each(|(part, value)| part[node] = value);
    }
}

/// All of a node's coefficients in one aligned vector, without bounds checks.
pub struct Packed {
    words: Vec<i64>,
    start: usize,
}

impl<const N: usize> Storage<N> for Packed {
    fn new(len: usize, huge_pages: bool) -> Self {
        let words = filled(len * N + 8, 0, huge_pages);
        Self { start: words.as_ptr().align_offset(64), words }
    }

    #[inline(always)]
    fn get(&self, node: usize) -> [i64; N] {
        // SAFETY: the walks stay below the length, and `start` is under 8.
        unsafe { self.words.as_ptr().add(self.start + node * N).cast::<[i64; N]>().read() }
    }

    #[inline(always)]
    fn set(&mut self, node: usize, values: [i64; N]) {
        // SAFETY: as in `get`.
        unsafe {
            self.words.as_mut_ptr().add(self.start + node * N).cast::<[i64; N]>().write(values)
        }
    }
}

pub struct Fenwick<S, const D: usize, const N: usize> {
    shape: [usize; D],
    strides: [usize; D],
    nodes: S,
}

impl<S: Storage<N>, const D: usize, const N: usize> Fenwick<S, D, N> {
    pub fn new(shape: [usize; D], huge_pages: bool) -> Self {
        // Odd row lengths keep the power-of-two steps of the walk in different cache sets.
        let (mut strides, mut size) = ([0; D], 1);
        for axis in (0..D).rev() {
            (strides[axis], size) = (size, size * ((shape[axis] + 2) | 1));
        }
        Self { shape, strides, nodes: S::new(size, huge_pages) }
    }

    /// For each subset of the axes, the product of the corner's coordinates on them.
    #[inline(always)]
    fn corner(region: &Region<D>, corner: usize) -> ([usize; D], [i64; N]) {
        let at: [usize; D] =
            from_fn(
                |axis| if corner >> axis & 1 == 1 { region[axis].end } else { region[axis].start },
            );
        let mut products = [1; N];
        for (subset, product) in products.iter_mut().enumerate() {
            for (axis, &at) in at.iter().enumerate() {
                *product *= if subset >> axis & 1 == 1 { at as i64 } else { 1 };
            }
        }
        (at, products)
    }
}

/// Nests one `while` loop for each axis around a body.
macro_rules! walk {
    ($strides:expr, $node:ident = $base:expr; []; $first:expr, $more:expr, $next:expr; $body:block) => {{
        let $node = $base;
        $body
    }};
    ($strides:expr, $node:ident = $base:expr; [$axis:literal $($rest:literal)*]; $first:expr, $more:expr, $next:expr; $body:block) => {{
        let mut index = $first($axis);
        while $more($axis, index) {
            walk!($strides, $node = $base + index * if $axis == $strides.len() - 1 { 1 } else { $strides[$axis] }; [$($rest)*]; $first, $more, $next; $body);
            index = $next(index);
        }
    }};
}

macro_rules! structure {
    ($rank:literal, $size:literal, $axes:tt) => {
        impl<S: Storage<$size>> Structure<i64, $rank> for Fenwick<S, $rank, $size> {
            #[inline(always)]
            fn update(&mut self, region: &Region<$rank>, value: i64) {
                let (shape, strides) = (self.shape, self.strides);
                for corner in 0..$size {
                    let (at, products) = Self::corner(region, corner);
                    let signed = if corner.count_ones() % 2 == 0 { value } else { -value };
                    let change = products.map(|product| product.wrapping_mul(signed));
                    walk!(strides, node = 0; $axes; |axis: usize| at[axis] + 1, |axis: usize, i| i <= shape[axis], |i: usize| i + (i & i.wrapping_neg()); {
                        let old = self.nodes.get(node);
                        self.nodes.set(node, from_fn(|part| old[part].wrapping_add(change[part])));
                    });
                }
            }

            #[inline(always)]
            fn query(&mut self, region: &Region<$rank>) -> i64 {
                let (mut total, strides) = (0i64, self.strides);
                for corner in 0..$size {
                    let (at, products) = Self::corner(region, corner);
                    let mut sums = [0i64; $size];
                    walk!(strides, node = 0; $axes; |axis: usize| at[axis], |_, i| i > 0, |i: usize| i & (i - 1); {
                        let node = self.nodes.get(node);
                        sums = from_fn(|part| sums[part].wrapping_add(node[part]));
                    });
                    for (subset, sum) in sums.into_iter().enumerate() {
                        let term = sum.wrapping_mul(products[$size - 1 - subset]);
                        let negative = (subset.count_ones() + $rank - corner.count_ones()) % 2 == 1;
                        total = if negative { total.wrapping_sub(term) } else { total.wrapping_add(term) };
                    }
                }
                total
            }
        }
    };
}

structure!(2, 4, [0 1]);
structure!(3, 8, [0 1 2]);
