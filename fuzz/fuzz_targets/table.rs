//! The table reader: decoding, dialects, numbers, dates and writing rows back.
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let _ = ndsegtree_cli::fuzz::table(data);
});
