//! Grids chosen at run time, and saved files.

use std::io::Cursor;

use ndsegtree::any::*;
use ndsegtree::axis::Scale;
use ndsegtree::axis::{Cover, KeptCover};
use ndsegtree_any::write_atomically;

use crate::model::Random;

fn fixture(name: &str) -> Vec<u8> {
    std::fs::read(format!("{}/tests/fixtures/{name}.npz", env!("CARGO_MANIFEST_DIR"))).unwrap()
}

fn read(bytes: &[u8]) -> Result<AnyGrid, FileError> {
    AnyGrid::read(Cursor::new(bytes))
}

#[test]
fn format_version_4_still_opens() {
    let open = |name| Saved::read(Cursor::new(fixture(name))).unwrap();
    let stays = open("v4-stays");
    let days = &stays.spec.axes[0];
    assert_eq!(stays.values, vec![0.5, 2.0, 1.25].into());
    assert_eq!(
        (days.cover, days.zone.as_deref()),
        (KeptCover::Rule(Cover::Overlap), Some("-07:00"))
    );
    assert_eq!((days.auto_ends, days.open_ends), (Some([true, true]), [false, true]));
    assert!(open("v4-reduced").spec.axes[0].reduced);
    let genome = open("v4-genome").spec.axes;
    assert_eq!((&genome[0].lengths[..], genome[1].auto_ends), (&[10, 4][..], Some([false, true])));
    let map = open("v4-keys").spec.axes.remove(0);
    assert_eq!(map.cover, KeptCover::Undecided);
    assert!(map.geo_keys.unwrap().text.contains("Mollweide"));
}

#[test]
fn format_version_3_still_opens() {
    let open = |name| Saved::read(Cursor::new(fixture(name))).unwrap();
    let reals = |array: Option<ndsegtree::any::StoredValues>| {
        Vec::from_iter(array.unwrap().iter().map(Scalar::to_f64))
    };
    let raster = open("v3-nodata");
    assert_eq!(raster.values, vec![10i64, 20, 0, 0].into());
    assert_eq!(
        (reals(raster.counts), raster.spec.nodata_mark),
        (vec![1., 1., 0., 0.], Some(-9999.))
    );
    let means = open("v3-mean");
    assert_eq!(means.values, vec![1.0, 2.5, 4.0, 0.0].into());
    assert_eq!([means.sums, means.counts].map(reals), [[1., 5., 4., 0.], [1., 2., 1., 0.]]);
    let sparse = open("v3-sparse-mean");
    assert_eq!(sparse.boxes, Some((vec![0, 1, 2], vec![1, 2, 3])));
    assert_eq!([sparse.sums, sparse.counts].map(reals), [[1., 5., 4.], [1., 2., 1.]]);
    assert_eq!(open("v3-lengths").spec.axes[0].lengths, [10, 4]);
    let night = open("v3-time-of-day").spec.coordinate_axes();
    assert_eq!(night[0].to_string(), "time 23:00..25:00, 1 hour a cell");
}

#[test]
fn format_version_2_still_opens() {
    let described = |grid: &AnyGrid| -> Vec<_> {
        grid.spec().coordinate_axes().iter().map(ToString::to_string).collect()
    };
    let genome = read(&fixture("v2-labels")).unwrap();
    assert_eq!(described(&genome), ["labels chr2, Ω", "indices 0:30"]);
    assert_eq!(genome.query((0, ..)).unwrap(), Scalar::Int(25));
    let map = read(&fixture("v2-map")).unwrap();
    assert_eq!(described(&map), ["extent 90:-90", "extent -180:180, wraps"]);
    assert_eq!(map.all_cells().unwrap(), vec![1i64, 0, 0, 1, 0, 0, 0, 0].into());
    let days = read(&fixture("v2-zone")).unwrap();
    assert_eq!(described(&days), ["time 2025-03-29..2025-04-01, 1 day a cell, in Europe/Paris"]);
    assert_eq!(days.all_cells().unwrap(), vec![0.5, 1.0, 0.25].into());
    let placed = read(&fixture("v2-crs")).unwrap();
    assert_eq!(described(&placed), ["extent 30:50, in EPSG:4326", "extent 0:20, in EPSG:4326"]);
    assert_eq!(placed.all_cells().unwrap(), vec![0i64, 0, 1, 0].into());
    let image = read(&fixture("v2-image")).unwrap();
    assert_eq!(Vec::from_iter(image.spec().axes.iter().map(|axis| axis.downward)), [true, false]);
    assert_eq!(image.all_cells().unwrap(), vec![1i64, 0, 0, 0].into());
}

#[test]
fn format_version_1_still_opens() {
    let open = |name| read(&fixture(name)).unwrap();
    let dense = open("v1-dense");
    assert_eq!(dense.all_cells().unwrap(), vec![7i64, 7, 0, 7, 5, -2].into());
    let axes: Vec<_> =
        dense.spec().axes.iter().map(|axis| (axis.name.as_str(), axis.scale)).collect();
    assert_eq!(
        axes,
        [
            ("y0:y1", Scale::Extent { lo: 0.0, hi: 1.0 }),
            ("from:to", Scale::Time { start: 1735689600, step: 86400 })
        ]
    );
    assert_eq!(open("v1-sparse").query((.., ..)).unwrap(), Scalar::Int((10i128.pow(18) << 60) + 6));
    assert_eq!(open("v1-wide").all_cells().unwrap(), vec![1i128 << 100, -1].into());
    assert_eq!(open("v1-modular").query((..,)).unwrap(), Scalar::Int(2));
    assert_eq!(open("v1-lazy").locate((..,), OpKind::Min).unwrap(), Some(2));
}

#[test]
fn no_truncation_or_changed_byte_gives_another_grid() {
    for bytes in [fixture("v1-dense"), fixture("v1-sparse")] {
        let contents = |grid: AnyGrid| format!("{:?}", Saved::of(&grid).unwrap());
        let expected = contents(read(&bytes).unwrap());
        for at in 0..bytes.len() {
            assert!(matches!(read(&bytes[..at]), Err(FileError::Corrupt(_))), "cut at {at}");
            let mut changed = bytes.clone();
            changed[at] ^= 0x11;
            match read(&changed) {
                Ok(grid) => assert_eq!(contents(grid), expected, "byte {at}"),
                Err(error) => assert!(
                    matches!(error, FileError::Corrupt(_) | FileError::Unsupported(_)),
                    "byte {at}: {error}"
                ),
            }
        }
    }
}

#[test]
fn a_claim_of_a_huge_shape_is_refused_before_anything_is_allocated() {
    let spec = Spec::new(Storage::Dense, OpKind::Sum, DType::I64, vec![1 << 20, 1 << 20]);
    let mut bytes = Cursor::new(vec![]);
    Saved::of_cells(spec, vec![1i64].into()).write(&mut bytes).unwrap();
    assert!(
        read(bytes.get_ref()).unwrap_err().to_string().contains("claims shape [1048576, 1048576]")
    );
}

#[test]
fn a_newer_format_is_named() {
    let mut bytes = Cursor::new(vec![]);
    let mut zip = zip::ZipWriter::new(&mut bytes);
    zip.start_file("meta.npy", zip::write::SimpleFileOptions::default()).unwrap();
    let (header, text) = ("{'descr':'<U13','fortran_order':False,'shape':()}", r#"{"version":5}"#);
    let text: Vec<_> = text.bytes().flat_map(|byte| [byte, 0, 0, 0]).collect();
    std::io::Write::write_all(
        &mut zip,
        &[b"\x93NUMPY\x01\x00", &[header.len() as u8, 0][..], header.as_bytes(), &text].concat(),
    )
    .unwrap();
    zip.finish().unwrap();
    assert!(matches!(read(bytes.get_ref()), Err(FileError::Newer { version: 5, .. })));
}

#[test]
fn a_failed_write_leaves_the_old_file_and_nothing_else() {
    let folder = tempfile::tempdir().unwrap();
    let path = folder.path().join("grid.npz");
    std::fs::write(&path, "old").unwrap();
    let full = write_atomically(&path, |out| {
        std::io::Write::write_all(out, &[0; 1 << 20])
            .and(Err(std::io::ErrorKind::StorageFull.into()))
    });
    assert!(full.is_err());
    assert_eq!(
        (std::fs::read(&path).unwrap(), folder.path().read_dir().unwrap().count()),
        (b"old".to_vec(), 1)
    );
}

#[test]
fn a_script_gives_the_answers_of_single_calls() {
    for (storage, side, count) in
        [(Storage::Sparse, 1 << 40, 9000), (Storage::Dense, 50, 3000), (Storage::Lazy, 50, 500)]
    {
        let mut single =
            AnyGrid::new(Spec::new(storage, OpKind::Sum, DType::I128, vec![side; 2])).unwrap();
        let (mut played, mut random) = (single.try_clone().unwrap(), Random(9));
        for _ in 0..2 {
            let (mut ends, mut values, mut seen, mut expected) =
                ([const { vec![] }; 4], vec![], vec![], vec![]);
            for step in 0..2 * count {
                // Mostly mixed, with a long stretch of each kind.
                let is_query =
                    if step / 300 % 8 < 2 { step / 300 % 2 == 0 } else { random.below(2) == 0 };
                let region = random.region(&[side; 2]);
                ends[2 * usize::from(is_query)]
                    .extend(region.iter().map(|range| range.start as i64));
                ends[2 * usize::from(is_query) + 1]
                    .extend(region.iter().map(|range| range.end as i64));
                if is_query {
                    seen.push(values.len());
                    expected.push(single.query(&region).unwrap());
                } else {
                    values.push(random.next() as i32 as i64);
                    single.update(&region, values[values.len() - 1].into()).unwrap();
                }
            }
            let (updates, queries) =
                (Corners::new(&ends[0], &ends[1]), Corners::new(&ends[2], &ends[3]));
            let answers =
                played.play(updates, Change::Add, &values.into(), queries, &seen).unwrap();
            assert!(answers.iter().eq(expected), "{storage}");
        }
    }
}

#[test]
fn values_and_operations_that_do_not_fit_are_refused() {
    let mut grid =
        AnyGrid::new(Spec::new(Storage::Dense, OpKind::Sum, DType::U8, vec![3])).unwrap();
    let boxes = Corners::new(&[0, 1], &[1, 2]);
    assert!(
        [0.5.into(), 256.into(), (-1).into()]
            .into_iter()
            .all(|value| grid.update((..,), value).is_err())
    );
    assert!(grid.apply_many(boxes, Change::Add, &vec![1i64, 300].into()).is_err());
    assert!(grid.apply_many(boxes, Change::Add, &vec![1i64; 3].into()).is_err());
    assert!(
        grid.apply((..,), Change::Assign, 1.into()).is_err()
            && grid.aggregate((..,), OpKind::Max).is_err()
    );
    assert_eq!(grid.all_cells().unwrap(), vec![0u64; 3].into());
}
