//! The saved-file loader.
#![no_main]

use std::io::{Cursor, Write};

use ndsegtree::any::{AnyGrid, Saved};

/// Packs the input into an archive with good checksums, which a fuzzer could never find. The first
/// line is the metadata, and the rest is arrays with `|~|` between them.
fn packed(data: &[u8]) -> zip::result::ZipResult<Vec<u8>> {
    let text: String = data.iter().map(|&byte| char::from(byte)).collect();
    let (meta, arrays) = text.split_once('\n').unwrap_or((&text, ""));
    let header = "\u{93}NUMPY\x01\x00\x2c\x00{descr:<U1,fortran_order:False,shape:(),   }";
    let meta =
        header.chars().chain(meta.chars().flat_map(|c| [c, '\0', '\0', '\0'])).collect::<String>();
    let mut arrays = arrays.split("|~|");
    let (first, mut zip) = (arrays.next().unwrap_or(""), zip::ZipWriter::new(Cursor::new(vec![])));
    let members = [&*meta, first, first].into_iter().chain(arrays);
    for (name, member) in ["meta", "cells", "values", "lo", "hi"].into_iter().zip(members) {
        let stored = zip::write::SimpleFileOptions::default()
            .compression_method(zip::CompressionMethod::Stored);
        zip.start_file(format!("{name}.npy"), stored)?;
        zip.write_all(&member.chars().map(|c| c as u8).collect::<Vec<_>>())?;
    }
    Ok(zip.finish()?.into_inner())
}

libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let bytes = if data.starts_with(b"{") { packed(data).unwrap() } else { data.to_vec() };
    if let Ok(grid) = AnyGrid::read(Cursor::new(bytes)) {
        grid.query(vec![..; grid.spec().shape.len()]).unwrap();
        let mut again = Cursor::new(vec![]);
        Saved::of(&grid).unwrap().write(&mut again).unwrap();
        assert_eq!(AnyGrid::read(again).unwrap().spec(), grid.spec());
    }
});
