//! The forms of arguments, the errors and the traits.

use ndsegtree::op::{Max, Sum, SumMod};
use ndsegtree::{DYN, Error, LazyTree, SegTree, SparseTree, lazy};

#[test]
fn every_form_of_range_means_what_it_does_on_a_slice() {
    let cells: Vec<i64> = (0..20).map(|at| 1 << at).collect();
    let row = SegTree::<Sum<i64>, 1>::from_vec([20], cells.clone()).unwrap();
    macro_rules! forms {
        ($($range:expr),*) => {$(
            assert_eq!(row.query($range), cells[$range].iter().sum::<i64>());
            assert_eq!(row.query(($range,)), row.query([$range]));
        )*};
    }
    forms!(3..11, 3..=11, 3.., ..11, ..=11, .., 20..20);
    assert_eq!((row.query(7), row.get([7])), (128, 128));
    assert!(row.try_query(..=usize::MAX).is_err());
}

#[test]
#[should_panic(expected = "range 2..9 is out of bounds for axis 1 of length 8")]
fn a_bad_box_panics_with_its_axis_range_and_length() {
    SegTree::<Sum<i64>, 2>::new([4, 8]).unwrap().update([0..1, 2..9], 1);
}

#[test]
fn bad_shapes_are_errors() {
    type Grid<const D: usize> = SegTree<Sum<i64>, D>;
    assert!(matches!(Grid::<2>::new([usize::MAX; 2]), Err(Error::TooLarge { .. })));
    assert!(matches!(Grid::<2>::new([1 << 23; 2]), Err(Error::OutOfMemory { .. })));
    assert!(matches!(SegTree::<Max<i64>, 8>::new([64; 8]), Err(Error::OutOfMemory { .. })));
    assert!(matches!(Grid::<DYN>::new(vec![2; 9]), Err(Error::UnsupportedRank { rank: 9, .. })));
    assert!(matches!(Grid::<DYN>::new([]), Err(Error::UnsupportedRank { rank: 0, .. })));
    assert!(matches!(Grid::<2>::new(vec![2; 3]), Err(Error::RankMismatch { .. })));
    assert!(matches!(Grid::<1>::from_vec([3], vec![1]), Err(Error::LengthMismatch { .. })));
    assert!(matches!(SparseTree::<Sum<i64>, 1>::new([(1 << 62) + 1]), Err(Error::TooLarge { .. })));
    assert!(matches!(
        Grid::<DYN>::new(vec![2]).unwrap().try_query((.., ..)),
        Err(Error::RankMismatch { .. })
    ));
    assert!(Grid::<2>::new([0, usize::MAX]).unwrap().to_vec().is_empty());
    assert!(SumMod::new(0).is_err());
}

#[test]
fn the_highest_rank_works() {
    let mut integers = SegTree::<Sum<i64>, 8>::new([3; 8]).unwrap();
    let mut floats = SegTree::<Sum<f64>, 8>::new([3; 8]).unwrap();
    integers.update_many(&vec![([const { 1.. }; 8], 1); 300]);
    floats.update_many(&vec![([const { 1.. }; 8], 1.0); 300]);
    assert_eq!((integers.query([..; 8]), floats.query([..2; 8])), (256 * 300, 300.0));
}

#[test]
fn only_like_trees_merge() {
    let grid = |modulus, len| SegTree::with_op(SumMod::new(modulus).unwrap(), [len]).unwrap();
    assert!(grid(7, 3).try_merge(&grid(7, 3)).is_ok());
    assert!(grid(7, 3).try_merge(&grid(7, 4)).unwrap_err().to_string().contains("shape"));
    assert!(grid(7, 3).try_merge(&grid(9, 3)).unwrap_err().to_string().contains("moduli"));
}

#[test]
fn trees_cross_threads_and_print_briefly() {
    fn printed(tree: impl Send + Sync + Clone + std::fmt::Debug + 'static) -> String {
        std::thread::spawn(move || format!("{tree:?}")).join().unwrap()
    }
    assert!(
        printed(SegTree::<Max<f32>, 2>::new([9, 7]).unwrap()).contains("Max<f32>, shape: [9, 7]")
    );
    assert!(printed(SparseTree::<Sum<i64>, 1>::new([9]).unwrap()).starts_with("SparseTree"));
    assert!(
        printed(LazyTree::<lazy::Max<i64>, lazy::Add<i64>, 1>::new([9]).unwrap())
            .starts_with("LazyTree")
    );
}

#[test]
#[cfg(feature = "serde")]
fn serde_writes_cells_or_boxes_and_checks_what_it_reads() {
    let op = SumMod::new(7).unwrap();
    let text = serde_json::to_string(&SegTree::from_vec_with_op(op, [1, 2], vec![3, 13]).unwrap())
        .unwrap();
    assert_eq!(text, r#"{"op":7,"shape":[1,2],"cells":[3,6]}"#);
    let read = |text: &str| serde_json::from_str::<SegTree<SumMod, 2>>(text);
    assert_eq!(read(&text).unwrap().query((.., ..)), 2);
    assert!(
        read(&text.replace("[1,2]", "[9,9]")).is_err() && read(&text.replace('7', "0")).is_err()
    );

    let mut sparse = SparseTree::<Sum<i64>, 1>::new([1 << 50]).unwrap();
    sparse.update(5..1 << 40, 2);
    let copy: SparseTree<Sum<i64>, 1> =
        serde_json::from_str(&serde_json::to_string(&sparse).unwrap()).unwrap();
    assert_eq!(copy.query(..10), 10);
}
