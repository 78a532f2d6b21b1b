//! Several files at once, and comparisons in `--where`.

use crate::Folder;

fn with_tables() -> Folder {
    let folder = Folder::new();
    folder.write("a.csv", "k,lo,hi\nx,0,2\n");
    folder.write("b.tsv", "hi\tk\tlo\n4\ty\t1\n3\tx\t2\n");
    folder.write("c.json", r#"[{"k": "z", "lo": 0, "hi": 1}]"#);
    folder.write("bad.csv", "k,lo,hi\nx,0,2\nx,3,oops\n");
    folder
}

#[test]
fn each_file_has_its_own_dialect() {
    let folder = with_tables();
    folder.says("build a.csv b.tsv c.json --box k,lo:hi --labels k -o g.npz", "", &["4 boxes"]);
    assert_eq!(folder.ok("query g.npz x,: y,: z,:", ""), "3 3 1");
    folder.quiet("update g.npz c.json - --box k,lo:hi", "k,lo,hi\ny,0,1\n");
    for files in ["a.csv b.tsv", "a.csv --boxes b.tsv"] {
        assert_eq!(
            folder.quiet(&format!("query g.npz --boxes {files} --box k,lo:hi"), ""),
            "2 3 1"
        );
    }
    assert_eq!(folder.quiet("query --boxes a.csv g.npz --box k,lo:hi", ""), "2");
    let append = "query g.npz --box k,lo:hi --append n --boxes a.csv";
    assert_eq!(folder.quiet(&format!("{append} c.json"), ""), "k,lo,hi,n x,0,2,2 z,0,1,2");
    folder.fails(&format!("{append} b.tsv"), "", &["b.tsv", "same columns"]);
}

#[test]
fn an_error_names_its_file_and_changes_nothing() {
    let folder = with_tables();
    folder.ok("build a.csv --box lo:hi --shape 9 -o g.npz", "");
    let before = folder.read("g.npz");
    folder.fails("update g.npz a.csv bad.csv b.tsv --box lo:hi", "", &["bad.csv: line 3"]);
    folder.fails("update g.npz a.csv none.csv --box lo:hi", "", &["none.csv"]);
    folder.fails("build a.csv b.tsv --box lo:hi -o b.tsv", "", &["also an input"]);
    folder.fails("build - - --box lo:hi", "", &["only once"]);
    assert!(folder.read("g.npz") == before);
    let skipping = "build a.csv bad.csv b.tsv --box lo:hi --skip-bad-rows";
    folder.says(skipping, "", &["3 files: skipped 1", "in bad.csv, line 3"]);
    folder.fails("build a.csv ./a.csv --box lo:hi", "", &["given twice"]);
}

#[test]
fn where_compares_numbers_and_dates() {
    let folder = Folder::new();
    let table = "at,score,day,k,n>2,ok!\n0,0.2,2025-01-01,x,a,b\n1,0.5,2025-01-02,y,a,c\n2,,2025-01-03T10:00,x,b,b\n3,9007199254740993,2025-01-04,,b,c\n";
    for (filters, cells) in [
        ("score>=0.5", "0 1 0 1"),
        ("score>0.5", "0 0 0 1"),
        ("score<0.5", "1 0 0 0"),
        ("score<=9007199254740992", "1 1 0 0"),
        ("k!=x", "0 1 0 1"),
        ("at>0 --where at<3", "0 1 1 0"),
        ("at=0 --where at=3 --where at!=0.0", "0 0 0 1"),
        ("day>2025-01-03", "0 0 1 1"),
        ("n>2=a --where ok!=c", "0 1 0 0"),
    ] {
        let options = format!("--box at --shape 4 --where {filters}");
        assert_eq!(folder.ask(table, &options, "0 1 2 3"), cells, "{filters}");
    }
    folder.says("build - --box at --where score>0", table, &["1 have no value"]);
    folder.fails("build - --box at --where k>1", table, &["line 2", "not a number"]);
    folder.fails("build - --box at --where k>x", table, &["needs a number"]);
}
