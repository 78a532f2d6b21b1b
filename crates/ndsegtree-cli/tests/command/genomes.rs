//! BED files, and the grids that they make.

use std::io::Write;

use flate2::{Compression, GzBuilder};

use crate::Folder;

/// A block of BGZF. Its length is left out, since nothing reads it.
fn block(text: &str) -> Vec<u8> {
    let builder = GzBuilder::new().extra(*b"BC\x02\x00\0\0");
    let mut packer = builder.write(vec![], Compression::default());
    packer.write_all(text.as_bytes()).unwrap();
    packer.finish().unwrap()
}

#[test]
fn a_bgzip_file_without_its_last_block_is_refused() {
    let end = b"\x1f\x8b\x08\x04\0\0\0\0\0\xff\x06\0BC\x02\0\x1b\0\x03\0\0\0\0\0\0\0\0\0";
    let (folder, blocks) =
        (Folder::new(), [block("chr1\t0\t10\n"), block("chr1\t5\t9\n")].concat());
    folder.fails("build - --format bed", &blocks, &["truncated", "end-of-file block"]);
    folder.fails("build - --box 1,2 --labels 0", &blocks, &["truncated"]);
    folder.quiet("build - --format bed", [&blocks[..], end].concat());
    let mut plain = GzBuilder::new().write(vec![], Compression::default());
    plain.write_all(b"chr1\t0\t10\n").unwrap();
    folder.quiet("build - --format bed", plain.finish().unwrap());
}

#[test]
fn every_field_of_a_bed_file_passes_through() {
    let folder = Folder::new();
    folder.ok("build - --format bed -o g.npz", "chr1\t0\t100\n");
    let rows = "chr1\t0\t10\t=g \"1\"\t0\t+\nchr1\t10\t20\ta,-b\t.\t-\n";
    let written = folder.run("query g.npz --boxes - --format bed --append n", rows).out;
    assert_eq!(written, rows.replace('\n', "\t10\n"));
    let csv = folder.ok("query g.npz --boxes - --box c,s:e --append n", "c,s,e,t\nchr1,0,10,+\n");
    assert_eq!(csv, "c,s,e,t,n chr1,0,10,'+,10");
}

#[test]
fn no_saved_grid_gets_a_genome_formats_name() {
    let folder = Folder::new();
    folder.ok("build - --format bed -o x.bdg", "chr1\t0\t100\n");
    assert_eq!(folder.read("x.bdg"), b"chr1\t0\t100\t1\n");
    for name in ["x.bb", "x.bigBed", "x.narrowPeak", "x.gff3", "x.cram", "x.fa"] {
        folder.fails(
            &format!("build - --format bed -o {name}"),
            "chr1\t0\t100\n",
            &["cannot write"],
        );
    }
}

#[test]
fn the_blocks_of_bed12_need_a_choice() {
    let (folder, start) = (Folder::new(), "chr1\t0\t100\tr\t0\t+\t0\t100\t0");
    let (one, two) = (format!("{start}\t1\t100,\t0,\n"), format!("{start}\t2\t10,10\t0,90\n"));
    folder.fails(
        "build - --format bed",
        one.repeat(9000) + &two,
        &["line 9001", "--split", "--box 1,2:3"],
    );
    assert_eq!(folder.ask(&two, "--format bed --split", ":,:"), "20");
    assert_eq!(folder.ask(&two, "--format bed --box 1,2:3", ":,:"), "100");
    assert_eq!(folder.ask(&one, "--format bed", ":,:"), "100");
}

#[test]
fn past_the_last_read_the_depth_is_zero() {
    let folder = Folder::new();
    let windows = "chr1\t50\t200\nchr1\t300\t400\nchr1\t0\t100\nchr9\t0\t10\n";
    for storage in ["dense", "sparse", "lazy"] {
        folder.ok(&format!("build - --format bed --storage {storage} -o g.npz"), "chr1\t0\t100\n");
        let ask = |op| folder.ok(&format!("query g.npz --boxes - --format bed --op {op}"), windows);
        assert_eq!(ask("mean"), format!("{} 0 1 0", 1.0 / 3.0));
        assert_eq!([ask("min"), ask("max")], ["0 0 1 0", "1 0 1 0"]);
        assert_eq!([ask("sum"), ask("count")], ["50 0 100 0"; 2]);
        assert_eq!(folder.ok("query g.npz --op mean chr1,:400 chr1,50: :,:", ""), "0.25 1 1");
        let places = folder.ok("query g.npz --op argmin chr1,50:200 chr1,300:400", "");
        assert_eq!(places, "chr1,100 chr1,300");
        assert_eq!(folder.ok("query g.npz --op argmax chr1,50:200", ""), "chr1,50");
        assert_eq!(folder.ok("query g.npz --op mean --clip chr1,50:200", ""), "1");
    }
    folder.ok("build - --format bed --value 4 --op max -o g.npz", "chr1\t0\t100\t-3\n");
    assert_eq!(folder.ok("query g.npz --op mean chr1,50:200", ""), "-3");
    assert_eq!(folder.ok("query g.npz chr1,50:200", ""), "-3");
}

#[test]
fn many_labels_each_have_their_own_extremes_and_counts() {
    let (folder, mut rng) = (Folder::new(), fastrand::Rng::with_seed(83));
    let (mut table, mut windows) = (String::new(), String::new());
    for label in 0..3000 {
        for _ in 0..if label % 1000 == 7 { 2500 } else { rng.usize(1..4) } {
            let start = rng.usize(..30);
            table += &format!("c{label},{start},{},{}\n", rng.usize(start + 1..=30), rng.i8(-2..3));
        }
        let start = rng.usize(..30);
        windows += &format!("c{},{start},{}\n", rng.usize(..3000), rng.usize(start + 1..=30));
    }
    let answers = |storage: &str| {
        let options = format!("--box 1,2:3 --value 4 --labels 0 --storage {storage}");
        folder.ok(&format!("build - {options} -o g.npz"), &table);
        ["min", "argmax", "count"].map(|op| {
            let each = folder.ok(&format!("query g.npz --op {op} --boxes - --box 1,2:3"), &windows);
            each + &folder.ok(&format!("query g.npz --op {op} :,3:20"), "")
        })
    };
    assert_eq!(answers("sparse"), answers("dense"));
}
