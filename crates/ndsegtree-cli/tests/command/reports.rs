//! Several answers at once, and `reduce`. `python/tests/test_reports.py` compares them with NumPy and pandas.

use crate::Folder;

const STAYS: &str = "ward,arrive,leave
A,2025-01-30,2025-02-02
A,2025-01-31,2025-02-01
B,2025-02-03,2025-02-05
";

fn with_beds() -> Folder {
    let folder = Folder::new();
    folder.ok("build - --box ward,arrive:leave --labels ward --time arrive=day -o g.npz", STAYS);
    folder
}

fn text(folder: &Folder, name: &str) -> String {
    String::from_utf8(folder.read(name)).unwrap()
}

#[test]
fn each_answer_gets_a_column() {
    let (folder, query) = (with_beds(), "query g.npz --op sum,median --at-least 2");
    assert_eq!(folder.ok(&format!("{query} A,: B,:"), ""), "4\t0.5\t1 2\t0\t0");
    let table = format!("{query} --boxes - --box ward,arrive:leave --append");
    let rows = folder.run(&format!("{table} nights,usual,full"), STAYS).out;
    assert!(
        rows.starts_with("ward,arrive,leave,nights,usual,full\nA,2025-01-30,2025-02-02,4,1,1\n")
    );
    folder.fails(&format!("{table} nights,usual"), STAYS, &["--append", "3"]);
}

#[test]
fn a_reduced_grid_is_exported_or_saved() {
    let folder = with_beds();
    folder.quiet("reduce g.npz --every arrive=month --op max --zeros -o m.csv", "");
    let rows = [
        "\"A\",\"2025-01\",2",
        "\"A\",\"2025-02\",1",
        "\"B\",\"2025-01\",0",
        "\"B\",\"2025-02\",1",
    ];
    assert_eq!(text(&folder, "m.csv"), format!("ward,time,value\n{}\n", rows.join("\n")));
    folder.quiet("reduce g.npz --along ward --fold arrive=week -o w.npz", "");
    assert_eq!(folder.ok("query w.npz Mon Fri Sun :", ""), "1 2 0 6");
}

#[test]
fn a_reduction_that_does_not_fit_says_what_would() {
    let folder = with_beds();
    for (options, advice) in [
        ("", "--along, --every or --fold"),
        ("--every arrive=7", "such as 15m"),
        ("--every arrive=36h", "1 day each"),
        ("--every ward=2", "--along"),
        ("--every room=2", "ward"),
        ("--fold arrive=month", "day or week"),
        ("--along ward --op argmax", "use min or max"),
        ("--along ward --along arrive", "query"),
    ] {
        folder.fails(&format!("reduce g.npz {options} -o r.npz"), "", &[advice]);
    }
    assert!(!folder.path("r.npz").exists());
}

#[test]
fn lengths_are_read_as_a_spreadsheet_saves_them() {
    let folder = Folder::new();
    folder.write("sizes.csv", "chrom,length\r\nchr1,1.2e+03\r\n,\r\nchr2,4.0\r\nTotal,1204\r\n");
    folder.ok("build - --format bed --lengths sizes.csv --zeros -o o.bedgraph", "chr2\t0\t4\n");
    assert_eq!(text(&folder, "o.bedgraph"), "chr2\t0\t4\t1\nchr1\t0\t1200\t0\n");
}
