//! An option is honoured, refused or reported, and advice never loses data.

use std::process::Command;

use crate::{Folder, binary, finish};

const TABLE: &str = "a,b,v\n0,2,5\n1,3,7\n";
const BUILD: &str = "build - --box a:b --value v -o g.npz";

#[test]
fn a_lazy_grid_adds_only_if_asked() {
    let (folder, refusal) = (Folder::new(), ["lazy grid adds", "--update add"]);
    folder.fails(&format!("{BUILD} --op max --storage lazy"), TABLE, &refusal);
    folder.quiet(&format!("{BUILD} --op max --update add"), TABLE);
    folder.quiet("update g.npz - --box a:b --update add", TABLE);
    assert_eq!(folder.ok("query g.npz :", ""), "14");
    folder.quiet("update g.npz - --box a:b", TABLE);
    assert_eq!(folder.ok("query g.npz :", ""), "16");
    folder.quiet(&format!("{BUILD} --op max"), TABLE);
    folder.fails("update g.npz - --box a:b --update add", TABLE, &["dense max"]);

    let (run, script) =
        ("run --shape 3 --op min --storage lazy", "update : 5\nupdate : 7\nquery :");
    folder.fails(run, script, &refusal);
    assert_eq!(folder.quiet(&format!("{run} --update add"), script), "12");
    assert_eq!(folder.quiet(run, script.replace("update", "add")), "12");
}

#[test]
fn an_option_with_nothing_to_act_on_is_reported() {
    let folder = Folder::new();
    folder.quiet(BUILD, TABLE);
    folder.quiet("build - --box a:b -o g.npy", TABLE);
    for (line, option) in [
        ("build - --box a:b --log", "--log"),
        ("update g.npz - --box a:b --window 0:1", "--window"),
        ("build - --box a --ends inclusive", "--ends"),
        ("build - --box a --date-order dmy", "--date-order"),
        ("build --from g.npy --value v", "--value"),
        ("query g.npz : --skip-bad-rows", "--skip-bad-rows"),
        ("build - --box a --op max --update add --storage dense", "--storage dense"),
    ] {
        folder.says(
            line,
            format!("\u{feff}{TABLE}"),
            &[&format!("warning: {option} has no effect")],
        );
    }
}

#[test]
fn untouched_cells_stay_out_of_other_aggregates() {
    let folder = Folder::new();
    let answers = |ops: &[&str]| {
        let answer = |op| folder.ok(&format!("query g.npz --op {op} :"), "");
        ops.iter().map(answer).collect::<Vec<_>>()
    };
    for dtype in ["i64", "u64", "i128", "f64"] {
        folder.ok(&format!("{BUILD} --op max --shape 4 --dtype {dtype}"), TABLE);
        assert_eq!(answers(&["sum", "min", "product", "argmin"]), ["19", "5", "245", "0"]);
    }
    folder.ok(&format!("{BUILD} --op min --shape 4"), TABLE);
    assert_eq!(
        answers(&["max", "argmax", "and", "or", "xor", "gcd"]),
        ["7", "2", "5", "7", "7", "1"]
    );
}

#[test]
fn axes_in_another_order_are_refused() {
    let folder = Folder::new();
    let table = "xmin,xmax,ymin,ymax,x,y,lon,lat\n0,2,1,3,1,1,1,1\n";
    folder.quiet("build - --box ymin:ymax,xmin:xmax --shape 9,9 -o g.npz", table);
    let update = |columns| format!("update g.npz - --box {columns}");
    let refusal = ["another order", "--box ymin:ymax,xmin:xmax"];
    folder.fails(&update("xmin:xmax,ymin:ymax"), table, &refusal);
    folder.fails("query g.npz --boxes - --box xmin:xmax,ymin:ymax", table, &refusal);
    for columns in ["XMIN,YMIN", "x,y", "lon,lat"] {
        folder.fails(&update(columns), table, &refusal[..1]);
    }
    for columns in ["ymin:ymax,xmin:xmax", "y,x", "1:2,3:4"] {
        folder.quiet(&update(columns), table);
    }
}

#[test]
fn an_empty_box_has_no_extreme() {
    let folder = Folder::new();
    let run = |op| format!("run --shape 4 --op {op} --dtype u64 --update add");
    let script = "query 1:1\nupdate 0 18446744073709551615\nquery 1:1\nquery 0\n";
    let most = u64::MAX;
    assert_eq!(folder.ok(&run("max"), script), format!("nan nan {most}"));
    assert_eq!(folder.ok(&run("min"), script), format!("nan nan {most}"));
}

#[test]
fn typed_boxes_take_every_date_that_a_table_does() {
    let folder = Folder::new();
    let (table, dmy) = ("r,t\n0,13/07/2025\n0,14/07/2025\n", "--date-order dmy");
    folder.quiet(&format!("build - --box r,t --time t=day@12/07/2025 {dmy} -o g.npz"), table);
    assert_eq!(folder.quiet(&format!("query g.npz {dmy} 0,13/07/2025 0,12/07/2025:"), ""), "1 2");
    folder.fails("query g.npz 0,12/07/2025", "", &["--date-order"]);
    folder.quiet(&format!("render g.npz -o p.png {dmy} --window :,13/07/2025:"), "");

    let boxes =
        ["0,July 13, 2025", "0,Sunday, July 13, 2025:July 15, 2025", ":,2025-07-14T10:00:00,5"];
    let child = folder.start(Command::new(binary()).args(["query", "g.npz"]).args(boxes));
    assert_eq!(finish(child, b"").out, "1\n2\n1\n");
    let script = "update July 13, 2025,1 4\nquery 13.07.2025,:\n";
    let run = format!("run --shape 9,2 --time 0=day@12.07.2025 {dmy}");
    assert_eq!(folder.quiet(&run, script), "4");
}

#[test]
fn advice_that_keeps_the_data_comes_first() {
    let folder = Folder::new();
    let days = "--box t --time t=day";
    folder.ok(&format!("build - {days} -o g.npz"), "t\n2025-07-01\n");
    for (line, table, advice) in [
        ("build - --box a:b", "a,b\n-3,2\n", "--extent"),
        ("build - --box a:b --base 1", "a,b\n0,2\n", "leave out --base 1"),
        ("build - --box a --shape 5", "a\n5\n", "--base 1"),
        ("build - --box a --shape 5", "a\n70\n", "--shape of at least 71"),
        ("build - --box a+b --shape 9", "a,b\n6,8\n", "a:b"),
        ("build - --box x,y --shape 5,90", "x,y\n70,2\n", "--box y,x"),
        ("build - --box a --shape 5 --extent 0:1", "a\n1.5\n", "wider --extent"),
        (&format!("build - {days}@2025-07-02"), "t\n2025-07-01\n", "earlier @START"),
        ("update g.npz - --box t", "t\n2025-07-09\n", "--shape of at least 9"),
        ("run --shape 5", "update 7 1\n", "--shape of at least 8"),
    ] {
        let error = folder.run(line, table).err;
        let (keeps, clips) = (error.find(advice), error.find("--clip"));
        assert!(keeps.is_some() && keeps < clips, "{line}: {error}");
    }
    folder.fails("build - --box x:w", "x,w\n9,2\n", &["reversed", "x+w"]);
}

#[test]
fn without_a_box_the_columns_are_listed() {
    let folder = Folder::new();
    folder.ok(BUILD, TABLE);
    let table = "file;xmin;ymin;xmax;ymax\na.jpg;1;2;3;4\n";
    for line in ["build -", "update g.npz -", "query g.npz --boxes -"] {
        folder.fails(line, table, &["file, xmin, ymin, xmax, ymax", "--box ymin:ymax,xmin:xmax"]);
    }
    folder.fails("build -", "x,y,width,height\n1,2,3,4\n", &["--box y+height,x+width"]);
    folder.fails("build -", "chr1\t5\t9\n", &["numbers 1 to 3", "--box 2:3"]);
    folder.fails("build missing.csv", "", &["missing.csv", "os error 2"]);
}
