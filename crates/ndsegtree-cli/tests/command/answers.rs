//! Right answers from `build`, `update`, `query` and `info`.

use crate::Folder;

const STORAGES: [&str; 2] = ["--storage dense", "--storage sparse"];

#[test]
fn every_operation_agrees_with_brute_force() {
    type Fold = fn(i128, i128) -> i128;
    fn gcd(a: i128, b: i128) -> i128 {
        if b == 0 { a } else { gcd(b, a % b) }
    }
    let cases: [(&str, i128, Fold); 9] = [
        ("sum", 0, |a, b| a + b),
        ("sum --modulus 97", 0, |a, b| (a + b) % 97),
        ("product --modulus 97", 1, |a, b| a * b % 97),
        ("min", i64::MAX.into(), i128::min),
        ("max", i64::MIN.into(), i128::max),
        ("and", -1, |a, b| a & b),
        ("or", 0, |a, b| a | b),
        ("xor", 0, |a, b| a ^ b),
        ("gcd", 0, gcd),
    ];
    let (folder, mut rng) = (Folder::new(), fastrand::Rng::with_seed(1));
    let mut range = |len: usize| {
        let (a, b) = (rng.usize(..=len), rng.usize(..=len));
        a.min(b)..a.max(b)
    };
    let boxes: Vec<_> = (0..40).map(|row| (range(13), range(21), 6 * (row % 15 + 1))).collect();
    let table: String = boxes
        .iter()
        .map(|(y, x, value)| format!("{},{},{},{},{value}\n", y.start, y.end, x.start, x.len()))
        .collect();
    folder.write("boxes.csv", &table);
    for ((op, identity, fold), storage) in
        cases.into_iter().flat_map(|case| STORAGES.map(|storage| (case, storage)))
    {
        let cell = |y, x| {
            boxes
                .iter()
                .filter(|row| row.0.contains(&y) && row.1.contains(&x))
                .map(|row| row.2)
                .fold(identity, fold)
        };
        let answer = |row: &(std::ops::Range<usize>, std::ops::Range<usize>, _)| {
            let cells = row.0.clone().flat_map(|y| row.1.clone().map(move |x| cell(y, x)));
            match cells.fold(identity, fold) {
                answer if answer == identity && ["min", "max"].contains(&op) => "nan".into(),
                answer => answer.to_string(),
            }
        };
        let (first, second) = table.split_at(table.match_indices('\n').nth(20).unwrap().0 + 1);
        folder.ok(
            &format!("build - --box 1:2,3+4 --value 5 --shape 13,21 --op {op} {storage} -o g.npz"),
            first,
        );
        folder.ok("update g.npz - --box 1:2,3+4 --value 5", second);
        let expected: Vec<_> = boxes.iter().map(answer).collect();
        assert_eq!(
            folder.ok("query g.npz --boxes boxes.csv --box 1:2,3+4", ""),
            expected.join(" "),
            "{op} {storage}"
        );
    }
}

#[test]
fn integers_are_never_rounded_or_wrapped() {
    let folder = Folder::new();
    for storage in STORAGES {
        let ask = |table: &str, options: &str, queries| {
            folder.ask(table, &format!("--box 1:2 --value 3 {storage} {options}"), queries)
        };
        assert_eq!(ask(&"0,1,1\n".repeat(256), "", ":"), "256");
        assert_eq!(ask("0,1,9007199254740993", "", ":"), "9007199254740993");
        for dtype in ["", "--dtype i64", "--dtype u64", "--dtype i128"] {
            assert_eq!(
                ask("0,4,4611686018427387904", dtype, ": 1"),
                "18446744073709551616 4611686018427387904"
            );
        }
        assert_eq!(
            ask("0,1,18446744073709551615\n1,2,-5", "--op max --shape 3", "0 1 2"),
            format!("{} -5 nan", u64::MAX)
        );
        assert_eq!(ask("0,50,3\n0,1,-1", "--op product", ":"), "-717897987691852588770249");
        ask("0,100,3", "--op product", "0");
        folder.fails("query g.npz :", "", &["128 bits", "--dtype f64"]);
        ask("0,100,1e37", "", "0:10");
        folder.fails("query g.npz :", "", &["128 bits"]);
        let build = format!("build - --box 1:2 --value 3 {storage} -o g.npz");
        folder.fails(&format!("{build} --dtype i64"), "0,1,9e18\n0,1,9e18", &["outgrow int64"]);
        folder.fails(&format!("{build} --dtype u64"), "0,1,1\n0,1,-1", &["line 2", "uint64"]);
        folder.fails(&format!("{build} --dtype i64"), "0,1,0.5", &["line 1", "0.5"]);
        folder.fails(&build, "0,1,1e38\n0,1,1e38", &["128 bits"]);
        folder.fails(&build, "0,1,9007199254740993\n0,1,0.5", &["line 2", "--dtype f64"]);
        folder.fails(&format!("{build} --op xor"), "0,1,0.5", &["whole numbers"]);
    }
}

#[test]
fn an_update_widens_the_grid_when_it_must() {
    let folder = Folder::new();
    folder.ask("0,2,9e18", "--box 1:2 --value 3", "0");
    folder.ok("update g.npz - --box 1:2 --value 3", "0,1,9e18");
    assert_eq!(folder.ok("query g.npz 0", ""), "18000000000000000000");
    folder.ask("0,1,7", "--box 1:2 --value 3 --op min --shape 3", "0");
    assert!(
        folder.run("update g.npz - --box 1:2 --value 3", "1,2,0.5").err.contains("now float64")
    );
    assert_eq!(folder.ok("query g.npz 0 1 2", ""), "7 0.5 nan");
}

#[test]
fn a_float_late_in_a_long_table_changes_the_type_and_nothing_else() {
    let table = "0,2,1\n".repeat(150_000) + "1,2,0.5\n";
    assert_eq!(Folder::new().ask(table, "--box 1:2 --value 3 --shape 2", "0 1"), "150000 150000.5");
}

#[test]
fn floats_keep_to_their_boxes() {
    let folder = Folder::new();
    for storage in STORAGES {
        let ask = |table: &str, op: &str, queries| {
            folder.ask(table, &format!("--box 1:2,3:4 --value 5 {storage} --op {op}"), queries)
        };
        assert_eq!(ask("0,2,0,2,1e16\n2,4,2,4,0.1", "sum", "3,3 0,3"), "0.1 0");
        assert_eq!(ask("0,1,0,1,nan\n1,3,0,1,1", "sum", "1:3,: :,:"), "2 NaN");
        assert_eq!(ask("0,1,0,1,inf\n1,3,0,1,1", "sum", "1:3,: :,:"), "2 inf");
        assert_eq!(ask("0,1,0,1,NaN\n0,2,0,1,1\n1,2,0,1,NaN", "max", "0,0 1,0"), "NaN NaN");
        assert_eq!(ask("0,100,0,100,2\n0,100,0,100,0.5", "product", ":,:"), "1");
        assert_eq!(ask("0,1,0,1,-2\n2,3,2,3,0", "product", "0:2,0:2 :,:"), "-2 0");
    }
}

#[test]
fn a_box_outside_is_an_error_or_is_cut_and_never_wraps() {
    let folder = Folder::new();
    folder.fails(
        "build - --box 1:2,3:4 --shape 5,5",
        "0,1,0,1\n-3,-1,-3,-1",
        &["line 2", "axis 0", "--clip"],
    );
    folder.fails("build - --box 1:2,3:4", "0,1,0,1\n1,2,4,3", &["line 2", "axis 1", "reversed"]);
    folder.fails("build - --box 1:2 --base 1", "0,1", &["line 1", "outside"]);
    let outcome = folder
        .run("build - --box 1:2,3:4 --shape 5,5 --clip -o g.npz", "-3,-1,-3,-1\n4,9,0,2\n0,1,0,1");
    assert!(outcome.err.contains("clipped 2 of 3"), "{}", outcome.err);
    assert_eq!(folder.ok("query g.npz :,: 2:4,2:4 3:3,:", ""), "3 0 0");
    assert_eq!(folder.ok("query g.npz -2:1,0:99 --clip", ""), "1");
    for (query, cause) in [
        ("-1,0", "outside"),
        ("0:6,:", "5 cells"),
        ("3:2,:", "reversed"),
        ("1", "2 axes"),
        ("a,1", "not a number"),
        ("1.5,1", "--extent"),
    ] {
        folder.fails(&format!("query g.npz {query}"), "", &[query, cause]);
    }
}

#[test]
fn extents_bin_without_spilling() {
    let folder = Folder::new();
    assert_eq!(
        folder.ask("2.5,12.5", "--box 1:2,1:2 --extent 0:15,0:15 --shape 15,15", ":,:"),
        "121"
    );
    assert_eq!(folder.ask("3,5", "--box 1:2 --extent -5:5 --shape 5", ": -5:3 5 -5"), "1 0 1 0");
    for (table, columns) in
        [("0.3,0.7", "1:2"), ("0.3,0.4", "1+2"), ("0.30000000000000004,0.7000000000000001", "1:2")]
    {
        assert_eq!(
            folder.ask(
                table,
                &format!("--box {columns} --extent 0:1 --shape 10"),
                ": 0.3:0.7 0.25 0.7"
            ),
            "4 4 0 0"
        );
    }
    assert_eq!(
        folder.ask("0.3,0.3\n1,1", "--box 1:2 --extent 0:1 --shape 10", "0.35 0.95 :"),
        "1 1 2"
    );
    assert_eq!(
        folder.ask("-1,1,8", "--box 1:2 --value 3 --spread --clip --extent 0:1 --shape 2", "0.1 :"),
        "2 4"
    );
    folder.fails("query g.npz 0:1.01", "", &["runs from 0 to 1"]);
}

#[test]
fn dates_are_an_axis() {
    let (folder, options) = (Folder::new(), "--box room,in:out --time in=day");
    let table = "room,in,out\n0,2024-02-27,2024-03-02\n1,2024-03-01 15:00,2024-03-02 10:00\n";
    assert_eq!(
        folder.ask(
            table,
            &format!("{options} --cover touch"),
            "--cover touch :,: :,2024-03-01 0,2024-02-29: :,2024-03-01T09:00..2024-03-01T10:00"
        ),
        "6 2 2 2"
    );
    assert!(folder.ok("info g.npz", "").contains("time 2024-02-27..2024-03-03, 1 day a cell"));
    assert_eq!(folder.ok("query g.npz --op argmax :,2024-03-02:", ""), "1,2024-03-02");
    folder.fails(
        "update g.npz - --box 1,2:3",
        "0,2024-03-01,2024-03-09",
        &["line 1", "to 2024-03-03"],
    );
    assert_eq!(folder.ask(table, &format!("{options} --ends inclusive --cover touch"), ":,:"), "7");
    let hours = "--box in:out --time 0=hour@2024-02-01 --shape 2000";
    assert_eq!(folder.ask(table, hours, "2024-03-01 2024-03-01T14:30:2024-03-01T15:30"), "33 1.5");

    let slashes = "room,in,out\n0,01/02/2024,03/02/2024\n";
    folder.fails(
        &format!("build - {options} --skip-bad-rows"),
        slashes,
        &["line 2", "--date-order"],
    );
    assert_eq!(folder.ask(slashes, &format!("{options} --date-order dmy"), ":,:"), "2");
    assert_eq!(folder.ask(slashes, &format!("{options} --date-order mdy"), ":,:"), "60");
    folder.fails("build - --box room,in:out", table, &["is a date", "--time 1=day"]);
}

#[test]
fn storage_follows_the_shape() {
    let folder = Folder::new();
    assert_eq!(
        folder.ask("0,1000000000,5,1000000000,100", "--box 1:2,3:4 --value 5", ":,: 7,4:6"),
        "99999999500000000000 100"
    );
    assert!(folder.ok("info g.npz", "").contains("storage: sparse boxes: 1"));
    assert_eq!(folder.ok("query g.npz --op xor :,: 7,4:6", ""), "0 100");
    folder.fails(
        "build - --box 1,2 --shape 1e7,1e7 --storage dense",
        "",
        &["memory", "--storage sparse"],
    );
    folder.ask("2,3", "--box 1,2", "0,0");
    assert!(
        folder.ok("info g.npz", "").starts_with("shape: 3,4 op: sum dtype: int64 storage: dense")
    );
}

#[test]
fn a_saved_grid_answers_other_aggregates() {
    let folder = Folder::new();
    folder.ask("0,2,0,1\n0,2,1,2\n1,2,1,2", "--box 1:2,3:4", ":,:");
    let answers = ["min", "max", "sum", "argmin", "argmax"]
        .map(|op| folder.ok(&format!("query g.npz --op {op} :,:"), ""));
    assert_eq!(answers, ["1", "2", "5", "0,0", "1,1"]);
}

#[test]
fn awkward_shapes_work() {
    let folder = Folder::new();
    for shape in ["1", "1,1000", "1000,1", "7,9,65", "0,5"] {
        let each = |part: &str| vec![part; shape.split(',').count()].join(",");
        let cells: usize = shape.split(',').map(|len| len.parse::<usize>().unwrap()).product();
        assert_eq!(
            folder.ask(
                "0,5000",
                &format!("--box {} --shape {shape} --clip", each("1:2")),
                &each(":")
            ),
            cells.to_string()
        );
    }
    for (shape, cause) in [
        ("1,2,3,4,5,6,7,8,9", "limit is 8"),
        ("-1", "whole number"),
        ("1e19", "2^62"),
        ("2,2", "has 2 axes"),
    ] {
        folder.fails(&format!("build - --box 1 --shape {shape}"), "", &[cause]);
    }
}

#[test]
fn help_has_examples_and_shells_have_completions() {
    let folder = Folder::new();
    for command in ["", "build", "update", "query", "run", "render", "info"] {
        assert!(folder.ok(&format!("{command} --help"), "").contains("Example"));
    }
    assert!(folder.ok("completions bash", "").contains("--skip-bad-rows"));
}

#[test]
fn sparse_boxes_outgrow_a_type_only_where_they_pile_up() {
    let folder = Folder::new();
    let options = |dtype| format!("--box 1:2 --value 3 --storage sparse --dtype {dtype}");
    let apart = "0,1,5e18\n1,2,5e18";
    assert_eq!(
        folder.ask(apart, &options("i64"), "0 :"),
        "5000000000000000000 10000000000000000000"
    );
    assert!(folder.ok("info g.npz", "").contains("int64"));
    folder.ok("update g.npz - --box 1:2 --value 3 --dtype i64", "0,2,-9e18\n0,1,9e18");
    assert_eq!(folder.ok("query g.npz 0 1", ""), "5000000000000000000 -4000000000000000000");

    let piled = "0,2,5e18\n1,3,5e18";
    folder.fails(&format!("build - {} -o g.npz", options("i64")), piled, &["outgrow int64"]);
    assert_eq!(folder.ask(piled, &options("u64"), "1"), "10000000000000000000");
}

#[test]
fn a_sparse_product_may_hold_the_greatest_int64() {
    let folder = Folder::new();
    let options = "--box 1:2 --value 3 --op product --storage sparse --dtype i64";
    folder.ask("1,2,9223372036854775807", options, ":");
    folder.ok("update g.npz - --box 1:2 --value 3 --dtype u64", "0,1,3");
    assert_eq!(folder.ok("query g.npz 0 1", ""), "3 9223372036854775807");
}
