//! `run`.

use std::io::{BufRead, BufReader, Write};

use crate::Folder;

#[test]
fn a_program_gets_each_answer_before_it_writes_more() {
    let folder = Folder::new();
    let mut child = folder.spawn("run --shape 8,8");
    let (mut input, mut output) =
        (child.stdin.take().unwrap(), BufReader::new(child.stdout.take().unwrap()));
    for (step, ending) in (1..).zip(["\n", "\r\n", "\r", "\nupdate 0,0 0\n# more to co"]) {
        write!(input, "update 0:2,: 1\nquery :,7{ending}").unwrap();
        let mut answer = String::new();
        output.read_line(&mut answer).unwrap();
        assert_eq!(answer, format!("{}\n", 2 * step));
    }
    drop(input);
    assert!(child.wait().unwrap().success());
}

#[test]
fn long_scripts_agree_with_brute_force_from_files_and_pipes() {
    type Change = fn(i128, i128) -> i128;
    let (add, assign): (Change, Change) = (|cell, value| cell + value, |_, value| value);
    let folder = Folder::new();
    for (options, change, fold) in [
        ("", add, add),
        ("--storage sparse", add, add),
        ("--update add --op max", add, i128::max),
        ("--update assign --op min", assign, i128::min),
        ("--update assign", assign, add),
    ] {
        let (mut rng, mut cells) = (fastrand::Rng::with_seed(2), [[0; 11]; 9]);
        let (mut script, mut expected) = (String::new(), vec![]);
        for step in 0..12_000 {
            let [rows, columns] = [9, 11].map(|len| {
                let (a, b) = (rng.usize(..len), rng.usize(..len));
                a.min(b)..a.max(b) + 1
            });
            let region = format!("{}:{}, {}:{}", rows.start, rows.end, columns.start, columns.end);
            let part = cells[rows].iter_mut().flat_map(|row| &mut row[columns.clone()]);
            if rng.bool() {
                // The later values need more than 64 bits between them.
                let value = i128::from(rng.i32(..)) << if step < 9000 { 0 } else { 30 };
                part.for_each(|cell| *cell = change(*cell, value));
                script += &format!("update {region} {value}\n");
            } else {
                expected.push(part.map(|cell| *cell).reduce(fold).unwrap().to_string());
                script += &format!("query {region}  # a comment\n");
            }
        }
        folder.write("script", &script);
        assert!(
            folder.ok(&format!("run --shape 9,11 {options} script"), "") == expected.join(" "),
            "{options}"
        );
        assert!(
            folder.ok(&format!("run --shape 9,11 {options}"), &script) == expected.join(" "),
            "{options}"
        );
    }
}

#[test]
fn mixed_pairs() {
    let folder = Folder::new();
    let columns = "update :,0 1\nquery :,:\nupdate :,1 1\nquery :,:\n";
    assert_eq!(folder.ok("run --shape 2,2 --update add --op min", columns), "0 1");
    let mixed =
        "assign : 3\nmultiply 0:2 -1e18\nquery :\nmultiply : 1e18\nadd 3 1\nquery 3\nquery :\n";
    assert_eq!(
        folder.ok("run --shape 4 --storage lazy", mixed),
        "-5999999999999999994 3000000000000000001 -5999999999999999993999999999999999999"
    );
    let long = "assign : 1\n".to_owned() + &"multiply 0 1000\nassign 0 1\n".repeat(100) + "query :";
    assert_eq!(folder.ok("run --shape 4 --storage lazy", long), "4");
    folder.fails(
        "run --shape 4 --storage lazy",
        "add : 1e30\nmultiply : 1e30\n",
        &["line 2", "128 bits"],
    );
    folder.fails("run --shape 4", "assign : 1", &["line 1", "--storage lazy"]);
    folder.fails("run --shape 4 --update add --op xor", "", &["sum, min or max"]);
}

#[test]
fn answers_before_a_float_are_exact_and_before_a_bad_line_are_given() {
    let folder = Folder::new();
    assert_eq!(
        folder.ok("run --shape 4097", "update : 9007199254740991\nquery :\nupdate 0 0.5\n"),
        "36902495346673840127"
    );
    for (line, cause) in [
        ("query 9", "outside"),
        ("update 1", "a box and a value"),
        ("update 1 x", "not a number"),
        ("frob", "not a step"),
    ] {
        let outcome =
            folder.run("run --shape 4", format!("update : 2\nquery :\n\n{line}\nquery :\n"));
        assert!(
            !outcome.success
                && outcome.out == "8\n"
                && outcome.err.contains("line 4")
                && outcome.err.contains(cause),
            "{}",
            outcome.err
        );
    }
}

/// A comment after each step keeps it from the short cut for plain lines.
#[test]
fn a_long_file_is_answered_in_order_as_far_as_its_first_fault() {
    let (folder, mut rng) = (Folder::new(), fastrand::Rng::with_seed(5));
    let (mut cells, mut steps, mut expected) = ([0i64; 60], vec![], vec![]);
    for _ in 0..40_000 {
        let (lo, value) = (rng.usize(..60), rng.i64(-1 << 45..1 << 45));
        let hi = rng.usize(lo + 1..=60);
        if rng.bool() {
            cells[lo..hi].iter_mut().for_each(|cell| *cell += value);
            steps.push(format!("update {lo}:{hi} {value}"));
        } else {
            expected.push(cells[lo..hi].iter().min().unwrap().to_string());
            steps.push(format!("query {lo}:{hi}"));
        }
    }
    let line = "run script.txt --shape 60 --update add --op min";
    for ending in ["\n", " # general\n"] {
        folder.write("script.txt", steps.join(ending));
        assert_eq!(folder.ok(line, ""), expected.join(" "));
    }
    let huge = format!("update 0 {}\n", i128::MAX / 3 * 2);
    for (fault, place) in [("query 0:61\n", "line 40001"), (&huge.repeat(2), "line 40002")] {
        folder.write(
            "script.txt",
            [&steps.join("\n"), "\n", fault, &"query 0\n".repeat(40_000)].concat(),
        );
        let outcome = folder.run(line, "");
        assert!(!outcome.success && outcome.err.contains(place), "{}", outcome.err);
        assert!(outcome.out.lines().eq(&expected));
    }
}
