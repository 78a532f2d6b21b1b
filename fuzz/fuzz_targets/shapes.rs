//! Shapes in WKB, WKT, GeoJSON, shapefiles, COCO and YOLO, through the scan converter.
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let _ = ndsegtree_cli::fuzz::shapes(data);
});
