//! Ordinary files give the same grid as clean ones, and doubtful ones say what settles them.

use std::io::Write;

use crate::Folder;

const CLEAN: &str = "name,lo,hi,größe\nSão Tomé,0,12,1.5\nb,2,1000,2\n";
const OPTIONS: &str = "--box lo:hi --value größe";
const QUERIES: &str = ": 1 500";
const EXPECTED: &str = "2014 1.5 2";

fn utf16(text: &str, bytes: fn(u16) -> [u8; 2]) -> Vec<u8> {
    text.encode_utf16().flat_map(bytes).collect()
}

fn gzip(bytes: &[u8]) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(vec![], flate2::Compression::fast());
    encoder.write_all(bytes).unwrap();
    encoder.finish().unwrap()
}

fn dialects() -> Vec<Vec<u8>> {
    let marked = format!("\u{feff}{CLEAN}");
    let mut files = vec![
        utf16(&marked, u16::to_le_bytes),
        utf16(&marked, u16::to_be_bytes),
        gzip(&utf16(&marked, u16::to_le_bytes)),
        [gzip(&CLEAN.as_bytes()[..30]), gzip(&CLEAN.as_bytes()[30..])].concat(),
    ];
    let texts = [
        marked,
        CLEAN.replace(',', "\t"),
        CLEAN.replace(',', ";").replace('.', ","),
        format!("sep=;\n{}", CLEAN.replace(',', ";")),
        CLEAN.replace(',', " | "),
        CLEAN.replace(',', "   "),
        CLEAN.replace("São Tomé", "\"São Tomé\"").replace(',', " ").replace('.', ","),
        CLEAN.replace('\n', "\r\n"),
        CLEAN.replace('\n', "\r"),
        CLEAN.trim_end().into(),
        CLEAN.replace("São Tomé", "\"a, \"\"b\"\";\n\n# c\"").replace("1.5", " \"1,5\""),
        CLEAN.replace("São Tomé", "5\" disk"),
        CLEAN.replace("12", "12.0").replace("1000", "1e3"),
        CLEAN.replace("1000", "\"1,000\""),
        CLEAN.replace("lo,hi,größe", " LO ,Hi\u{a0},GRÖßE"),
        format!(
            "Report for 2024\n\nExported, by someone,,\n{}",
            CLEAN.replace("\nb", "\n\n,,,\n  \nb")
        ),
        format!(
            "# lo,hi,größe are in \"cells\n{}# the end\n\x1a",
            CLEAN.replace("\nb", "\n# a note, 1\nb")
        ),
        format!("##format=1\n#{CLEAN}"),
        format!("# {}", CLEAN.replace("São Tomé", "a").replace(',', " ")),
        CLEAN.replace(",2\n", ",2,\n"),
        CLEAN.replace("name", "\"the\nname\""),
    ];
    files.extend(texts.map(String::into_bytes));
    files
}

#[test]
fn every_dialect_gives_the_same_grid_by_names_and_by_numbers() {
    let folder = Folder::new();
    for file in dialects() {
        for options in [OPTIONS, "--box 2:3 --value 4"] {
            println!("{options}: {:?}", String::from_utf8_lossy(&file));
            assert_eq!(folder.ask(&file, options, QUERIES), EXPECTED);
        }
    }
}

#[test]
fn a_table_needs_no_header_and_no_particular_name() {
    let folder = Folder::new();
    for table in [
        "0,12,1.5\n2,1000,2",
        "0;12;1,5\n2;1000;2",
        "  0    12  1,5\n  2  1000  2  \n",
        "# lo hi\n0\t12\t1.5\n2\t1000\t2",
    ] {
        folder.write("boxes.xlsx", table);
        folder.ok("build boxes.xlsx --box 1:2 --value 3 -o g.npz", "");
        assert_eq!(folder.ok(&format!("query g.npz {QUERIES}"), ""), EXPECTED, "{table}");
    }
    folder.fails("build - --box lo:hi", "0,12\n", &["no header", "numbers from 1"]);
    assert_eq!(folder.ask("0,1\n5,7\n", "--box 1:2 --header yes", ":"), "2");
    assert_eq!(folder.ask("at,2020\n1,7\n", "--box at --value 2020", ":"), "7");
}

#[test]
fn errors_name_the_file_the_line_and_the_column() {
    let folder = Folder::new();
    for (table, causes) in [
        ("lo,hi\n0,1\n\n0,\n", &["t.csv: line 4", "column 2 (hi) is empty"][..]),
        (
            "lo,hi\r\n\"0\r\n\",1\r\nx,1\r\n",
            &["t.csv: line 4", "column 1 (lo)", "\"x\" is not a number"],
        ),
        ("lo,hi\n0,1\n7\n", &["line 3", "column 2 (hi) is missing"]),
        ("lo,hi\n0,1.5\n", &["line 2", "--extent"]),
        ("low;hi;score\n0;1;2\n", &["no column \"lo\"", "low, hi, score"]),
        ("Title\nleft,right\n0,1\n", &["no column \"lo\"", "left, right"]),
        ("lo,hi,hi\n0,1,2\n", &["both named"]),
        ("lo,hi,note\n0,1,\"open\n2,3,x\n", &["line 2", "never closed"]),
        ("", &["empty"]),
        ("lo,hi\n", &["--shape"]),
        ("PK\x03\x04", &["export it as CSV"]),
        ("lo,hi\n0,\0\x01", &["binary"]),
    ] {
        folder.write("t.csv", table);
        folder.fails("build t.csv --box lo:hi -o g.npz", "", causes);
    }
    folder.fails("build - --box 1:2", "0,x\n0,1\n", &["line 1", "column 2"]);
    folder.fails("build missing.csv --box 1", "", &["missing.csv"]);
    let packed = gzip("0,1\n".repeat(100_000).as_bytes());
    folder.fails("build - --box 1:2 -o g.npz", &packed[..packed.len() - 12], &["truncated"]);
    assert!(!folder.path("g.npz").exists());
}

#[test]
fn what_is_ambiguous_names_the_option_that_settles_it() {
    let folder = Folder::new();
    for (table, option, expected) in [
        ("at;v\n0;1,234\n", "--decimal comma", "1.234"),
        ("at;v\n0;1.234\n", "--decimal comma", "1234"),
        ("at,v\n0,\"1,234\"\n", "--decimal point", "1234"),
        ("k,at,v\n#1,0,5\nb,0,2\n", "--comments no", "7"),
        ("k,at,v\nb,0,2\n#1,0,5\n", "--comments yes", "2"),
        ("k at v\na 0 1\nb 0 2 9\n", "--ragged", "3"),
    ] {
        folder.fails(
            "build - --box at --value v --skip-bad-rows",
            table,
            &[option.split(' ').next().unwrap()],
        );
        assert_eq!(folder.ask(table, &format!("--box at --value v {option}"), ":"), expected);
    }
    assert_eq!(folder.ask("at;v\n0;1,234\n0;0,5\n", "--box at --value v", ":"), "1.734");
    folder.fails("build - --box at --value v", "at;v\n0;1.5\n0;0,5\n", &["line 3", "--decimal"]);
    folder.fails("build - --box at", "at\tv\n1\t7\t7\n2\t7\t7\n3\t7\t7\n", &["row number"]);
}

#[test]
fn in_a_long_table_one_bad_row_counts_against_a_delimiter() {
    let folder = Folder::new();
    // The column `at` holds 1 if tabs part the fields, and 2 if semicolons do.
    let mut lines = vec!["1\tx;2\n"; 1000];
    lines[0] = "at\tx;at\n";
    assert_eq!(folder.ask(lines.concat(), "--box at", "1"), "999");
    lines[399] = "none\tx;2\n";
    assert_eq!(folder.ask(lines.concat(), "--box at", "2"), "999");
}

#[test]
fn bad_rows_can_be_skipped_and_are_counted() {
    let folder = Folder::new();
    let outcome =
        folder.run("build - --box a:b --skip-bad-rows -o g.npz", "a,b\n0,2\n,1\nNA,1\n3,1\n0,1\n");
    assert!(outcome.err.contains("skipped 3 bad rows; the first was line 3"), "{}", outcome.err);
    assert_eq!(folder.ok("query g.npz :", ""), "3");
}

#[test]
fn any_other_encoding_must_be_named() {
    let (folder, legacy) = (Folder::new(), encoding_rs::WINDOWS_1252.encode(CLEAN).0.into_owned());
    assert_eq!(folder.ask(&legacy, "--box 2:3 --value 4", QUERIES), EXPECTED);
    for (file, name) in [(legacy, "windows-1252"), (utf16(CLEAN, u16::to_le_bytes), "utf-16le")] {
        folder.fails(&format!("build - {OPTIONS}"), &file, &["--encoding", name]);
        assert_eq!(folder.ask(&file, &format!("{OPTIONS} --encoding {name}"), QUERIES), EXPECTED);
    }
}

#[test]
fn filters_keep_rows() {
    let (folder, table) = (
        Folder::new(),
        "kind,class,at,v\ncar,3,0,1\nbus,3.0,0,10\ncar,03,0,100\nМир,3,0,1000\nx,1,bad,0\n",
    );
    let ask = |table: &[u8], filters: &str| {
        folder.ask(table, &format!("--box at --value v --shape 1 {filters}"), ":")
    };
    assert_eq!(ask(table.as_bytes(), "--where kind=car"), "101");
    assert_eq!(ask(table.as_bytes(), "--where kind=car --where KIND=bus --where class=3"), "11");
    assert_eq!(
        ask(&encoding_rs::WINDOWS_1251.encode(table).0, "--where kind=Мир --encoding cp1251"),
        "1000"
    );
    assert!(
        folder
            .run("build - --box at --shape 1 --where kind=van", table)
            .err
            .contains("warning: standard input: --where kept 0 rows")
    );
    folder.fails(
        "build - --box at --where kind=Car",
        table,
        &["line 2", "--where kind=car", "--where kind!=car"],
    );
    assert_eq!(ask(table.as_bytes(), "--where kind=Car --where kind=car"), "101");
    assert_eq!(ask(table.as_bytes(), "--where kind=Car --where kind!=car"), "0");
    folder.fails("build - --box at --where sort=car", table, &["no column \"sort\""]);
}

#[test]
fn rows_come_back_with_their_answers_and_no_formulas() {
    let folder = Folder::new();
    folder.ask("0,4,-1.5", "--box 1:2 --value 3", ":");
    let table = "id;lo;hi;note\n007;0;1;\"a;b\"\n=1+1;0;2,0\n@x;0;3;-2 ;more\n+x;bad;1;\"x,=1\"\n";
    let outcome = folder
        .run("query g.npz --boxes - --box lo:hi --append =sum --skip-bad-rows --ragged", table);
    let expected = "id;lo;hi;note;'=sum\n007;0;1;\"a;b\";-1,5\n'=1+1;0;2,0;;-3\n'@x;0;3;-2 ;-4,5;more\n'+x;bad;1;\"x,=1\";\n";
    assert_eq!(outcome.out, expected, "{}", outcome.err);
    assert_eq!(
        folder.run("query g.npz --boxes - --box 1:2 --append sum", "0 2\n").out,
        "0\t2\t-3\n"
    );
    assert_eq!(
        folder.run("query g.npz --boxes - --box lo:hi --append sum", "Title\n#lo,hi\n0,2\n").out,
        "#lo,hi,sum\n0,2,-3\n"
    );
}

#[test]
fn an_endless_line_is_refused() {
    let folder = Folder::new();
    folder.fails("build - --box 1", "7".repeat(17 << 20), &["line 1", "16 MiB"]);
    folder.fails(
        "build - --box 1",
        "0\n".repeat(100) + &"7".repeat(17 << 20),
        &["line 101", "16 MiB"],
    );
    assert_eq!(
        folder.ask(format!("shape,at\n\"{}\",2\n", "POINT, ".repeat(300_000)), "--box at", "2"),
        "1"
    );
}

/// Quotes keep a row from the short cut for usual rows.
#[test]
fn usual_rows_of_decimals_are_read_as_any_others() {
    let (folder, mut rng) = (Folder::new(), fastrand::Rng::with_seed(6));
    let mut row = |index: usize| {
        let ends = [rng.i32(-500..0), rng.i32(0..=500)].map(|end| f64::from(end) / 100.0);
        let value = if index < 50 { f64::from(rng.i8(..)) } else { rng.f64() - 0.5 };
        [ends[0], ends[1], value, f64::from(rng.u8(..9))].map(|number| number.to_string())
    };
    let rows: Vec<_> = (0..3000).map(&mut row).collect();
    let table = |quote: &str| {
        let lines = rows.iter().map(|[a, b, v, i]| format!("{quote}{a}{quote},{b},{v},{i}\n"));
        "a,b,v,i\n".to_owned() + &lines.collect::<String>()
    };
    for options in
        ["a:b,i --value v", "a:b,i --value v --spread", "a,i --value i", "a+b,i --spread"]
    {
        let build = |quote| {
            folder.ok(
                &format!("build - --box {options} --extent -5:5, --shape 100,9 -o g.npy"),
                table(quote),
            );
            folder.read("g.npy")
        };
        assert!(build("") == build("\""), "{options}");
    }
}

#[test]
fn a_usual_row_is_held_to_the_dtype() {
    let table = "a,v\n".to_owned() + &"1,1\n".repeat(500) + "2,-1\n1,1\n1,1\n1,1\n";
    Folder::new().fails(
        "build - --box a --value v --shape 3 --dtype u64",
        table,
        &["line 502", "too narrow"],
    );
}
