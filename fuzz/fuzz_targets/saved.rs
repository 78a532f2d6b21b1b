//! The saved-file loader.
#![no_main]

use std::io::Cursor;

use ndsegtree_any::{AnyGrid, Saved};
use ndsegtree_fuzz::{SEPARATOR, archive};

/// The input as an archive. Its first line is the metadata, and the rest is the arrays.
fn packed(data: &[u8]) -> Vec<u8> {
    let text: String = data.iter().map(|&byte| char::from(byte)).collect();
    let (meta, arrays) = text.split_once('\n').unwrap_or((&text, ""));
    let header = "\u{93}NUMPY\x01\x00\x2c\x00{descr:<U1,fortran_order:False,shape:(),   }";
    let meta =
        header.chars().chain(meta.chars().flat_map(|c| [c, '\0', '\0', '\0'])).collect::<String>();
    let mut arrays = arrays.split(SEPARATOR);
    let first = arrays.next().unwrap_or("");
    let members = [&*meta, first, first].into_iter().chain(arrays);
    let names = ["meta", "cells", "values", "lo", "hi", "counts", "sums"]
        .map(|name| name.to_owned() + ".npy");
    let members = members.map(|member| member.chars().map(|c| c as u8).collect());
    archive(names.iter().map(String::as_str).zip(members))
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let bytes = if data.starts_with(b"{") { packed(data) } else { data.to_vec() };
    if let Ok(saved) = Saved::read(Cursor::new(&bytes)) {
        let _ = ndsegtree_cli::fuzz::report(saved);
    }
    if let Ok(grid) = AnyGrid::read(Cursor::new(bytes)) {
        grid.query(vec![..; grid.spec().shape.len()]).unwrap();
        let mut again = Cursor::new(vec![]);
        Saved::of(&grid).unwrap().write(&mut again).unwrap();
        assert_eq!(AnyGrid::read(again).unwrap().spec(), grid.spec());
    }
});
