//! The arrays that a grid starts from: GeoTIFF and NumPy's.
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let _ = ndsegtree_cli::fuzz::raster(data);
});
