//! The readers of JSON records, GeoJSON and COCO.
#![no_main]

use libfuzzer_sys::Corpus;

libfuzzer_sys::fuzz_target!(|data: &[u8]| -> Corpus {
    // The first byte picks a command line.
    if !matches!(data, [_, b'[' | b'{', ..]) {
        return Corpus::Reject;
    }
    let _ = ndsegtree_cli::fuzz::table(data);
    Corpus::Keep
});
