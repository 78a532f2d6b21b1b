//! The lazy segment tree of `ac-library-rs`, for adding with a sum and with a maximum.

use ac_library::{LazySegtree, MapMonoid, Max, Monoid};

use crate::race::{Region, Structure};

pub struct SumAndLen;

impl Monoid for SumAndLen {
    type S = (i64, i64);

    fn identity() -> (i64, i64) {
        (0, 0)
    }

    fn binary_operation(a: &(i64, i64), b: &(i64, i64)) -> (i64, i64) {
        (a.0 + b.0, a.1 + b.1)
    }
}

macro_rules! adders {
    ($($name:ident: $monoid:ty, $leaf:expr, |$add:ident, $node:ident| $mapping:expr, $answer:expr;)*) => {$(
        pub struct $name;

        impl MapMonoid for $name {
            type M = $monoid;
            type F = i64;

            fn identity_map() -> i64 {
                0
            }
            fn mapping(&$add: &i64, &$node: &<$monoid as Monoid>::S) -> <$monoid as Monoid>::S {
                $mapping
            }
            fn composition(a: &i64, b: &i64) -> i64 {
                a + b
            }
        }

        impl $name {
            pub fn tree(len: usize) -> LazySegtree<$name> {
                vec![$leaf; len].into()
            }
        }

        impl Structure<i64, 1> for LazySegtree<$name> {
            #[inline(always)]
            fn update(&mut self, [range]: &Region<1>, value: i64) {
                self.apply_range(range.clone(), value);
            }

            #[inline(always)]
            fn query(&mut self, [range]: &Region<1>) -> i64 {
                $answer(self.prod(range.clone()))
            }
        }
    )*};
}

adders! {
    AddSum: SumAndLen, (0, 1), |add, node| (node.0 + add * node.1, node.1), |node: (i64, i64)| node.0;
    AddMax: Max<i64>, 0, |add, node| node.wrapping_add(add), std::convert::identity;
}
