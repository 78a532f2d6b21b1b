//! The reader of workbooks.
#![no_main]

use ndsegtree_fuzz::{SEPARATOR, archive};

const MEMBERS: [&str; 6] = [
    "xl/worksheets/sheet1.xml",
    "xl/sharedStrings.xml",
    "xl/styles.xml",
    "xl/workbook.xml",
    "xl/_rels/workbook.xml.rels",
    "_rels/.rels",
];

// The first byte picks a command line, and the rest is the members.
libfuzzer_sys::fuzz_target!(|data: &[u8]| {
    let Some((&choice, members)) = data.split_first() else { return };
    let members = String::from_utf8_lossy(members);
    let members = MEMBERS.into_iter().zip(members.split(SEPARATOR).map(Into::into));
    let _ = ndsegtree_cli::fuzz::table(&[vec![choice], archive(members)].concat());
});
