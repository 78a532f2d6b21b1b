//! The script and box parsers, and the grids behind them.
#![no_main]

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let _ = ndsegtree_cli::fuzz::script(data);
});
