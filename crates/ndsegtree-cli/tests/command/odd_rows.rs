//! Every line of a table is a box, or is plainly not data, or is reported.

use crate::Folder;

/// Builds a table, and checks its total and what is said. With nothing to say, there is no warning.
#[track_caller]
fn check(table: &str, options: &str, total: &str, things: &[&str]) {
    let (folder, line) = (Folder::new(), format!("build - {options} -o g.npz"));
    match things {
        [] => folder.quiet(&line, table),
        _ => folder.says(&line, table, things),
    };
    assert_eq!(folder.ok("query g.npz :", ""), total, "{table}");
}

#[track_caller]
fn refused(table: &str, options: &str, causes: &[&str]) {
    Folder::new().fails(&format!("build - {options}"), table, causes);
}

const BY_VALUE: &str = "--box a:b --value v";

#[test]
fn row_names_shift_no_column() {
    let table = "a,b,v\n3,10,12,5\n7,11,13,7\n8,11,14,7\n12,20,25,1\n";
    for delimiter in [",", "\t", " ", "   "] {
        let table = table.replace(',', delimiter);
        refused(&table, BY_VALUE, &["column 1", "unnamed", "--row-names yes"]);
        check(&table, &format!("{BY_VALUE} --row-names yes"), "50", &[]);
    }
    check(table, &format!("{BY_VALUE} --ragged"), "378", &[]);
    refused("a,b,v\n2025,0,2,5\n", BY_VALUE, &["--row-names"]);
    refused("a,b,v\n3,10,12,NA\n7,11,13,7\n", BY_VALUE, &["--row-names"]);
    check("\"a\" \"b\" \"v\"\n\"1\" 10 12 5\n\"4\" 11 13 7\n", BY_VALUE, "24", &["row names"]);
    check(
        "\"a\" \"b\" \"v\"\n\"Fiat 128\" 0 2 5\n\"Volvo\" 1 3 7\n",
        BY_VALUE,
        "24",
        &["row names"],
    );
    check("k,a,b,v\n4,p,0,2,5\n9,q,1,3,7\n", BY_VALUE, "24", &["row names"]);
    check(",a,b,v\n4,0,2,5\n", &format!("{BY_VALUE} --row-names yes"), "10", &[]);
    check("a,b,v\n0,2,5,\n1,3,7,\n", BY_VALUE, "24", &[]);
}

#[test]
fn an_open_quote_swallows_no_rows_in_silence() {
    let table = "n,a,b\n\"Big,0,2\nx,1,3\n\"Small\",1,3\n";
    refused(table, "--box a:b --skip-bad-rows", &["line 2", "line 4", "--quotes no"]);
    check(table, "--box a:b --quotes no", "6", &[]);
    refused("a,b,\"n\n0,2,x\n1,3,\"y\"\n0,1,z\n", "--box a:b", &["line 1", "--quotes no"]);
    refused("n,a,b\n\"a \\\"5,7,9\\\" b\",0,2\n", "--box a:b", &["line 2", "quote"]);
    let ditto = "a,b,n\n0,2,\"\n1,3,\"\n0,1,x\n";
    refused(ditto, "--box a:b", &["line 2", "--quotes no"]);
    check(ditto, "--box a:b --quotes no", "5", &[]);
    check(ditto, "--box a:b --quotes yes", "3", &[]);
    check("a,b,n\n0,2,\"two\nlines, of text\"\n", "--box a:b", "2", &[]);
}

#[test]
fn a_cell_error_is_no_comment() {
    for error in ["#N/A", "#DIV/0!", "#WERT!"] {
        let table = format!("a,b\n{error},2\n1,4\n");
        refused(&table, "--box a:b", &["line 2", error]);
        check(&table, "--box a:b --skip-bad-rows", "3", &["skipped 1 bad row"]);
        check(&format!("n,a,b\n{error},0,2\n"), "--box a:b", "2", &[]);
    }
    refused("a,b\n#####,2\n1,4\n", "--box a:b", &["line 2", "--comments"]);
    check("a,b\n#0,2\n1,4\n", "--box a:b --comments yes", "3", &[]);
    check("a,b\n# one, two\n1,4\n", "--box a:b", "3", &[]);
}

#[test]
fn rows_of_another_width_are_refused() {
    let commas = "a,b,v\n0,2,1,5\n1,3,7,25\n";
    refused(commas, BY_VALUE, &["line 2", "4 fields", "--ragged"]);
    check(commas, &format!("{BY_VALUE} --ragged"), "16", &[]);
    let late = "a,b,v\n".to_owned() + &"0,1,1\n".repeat(900) + "0,1,1,000\n0,1,1\n";
    refused(&late, BY_VALUE, &["line 902", "4 fields"]);
    refused("a,b,v,w\n0,2,5,1\n1,3,7\n", BY_VALUE, &["line 3", "3 fields"]);
    check("a,b,v,\n0,2,5\n", BY_VALUE, "10", &[]);
}

#[test]
fn a_second_header_in_another_order_stops_the_reading() {
    let options = "--box a:b --value v --skip-bad-rows";
    refused("a,b,v\n0,2,5\nv,a,b\n1,3,7\n", options, &["line 3", "second header"]);
    refused("#a,b,v\n0,2,5\n#v,a,b\n1,3,7\n", options, &["line 3", "second header"]);
    check("a,b,v\n0,2,5\na,b,v\n1,3,7\n", options, "24", &["skipped 1"]);
}

#[test]
fn totals_are_left_out() {
    let left_out = ["left out a row of totals"];
    let table = "name,a,b\np,0,2\nq,1,3\nTotal,1,5\n";
    check(table, "--box a:b", "4", &left_out);
    check(table, "--box a:b --totals no", "8", &[]);
    check(table, "--box a:b --totals yes", "4", &[]);
    check("a,b,v\n0,2,5\n1,3,7\nGrand total:,,12\n", BY_VALUE, "24", &left_out);
    let group = "p,0,1,2\n".repeat(600) + "Subtotal,0,600,1200\n";
    let groups = format!("k,a,b,v\n{group}{group}SUMME,0,1200,2400\n");
    refused(&groups, &format!("{BY_VALUE} --shape 2000"), &["line 602", "--totals yes"]);
    check(&groups, &format!("{BY_VALUE} --totals yes"), "2400", &["line 602 and 2 more"]);
    check("k,a,b,v\np,0,1,2\nq,0,1,3\nNorth total,,,5\nr,0,1,1\n", BY_VALUE, "6", &left_out);

    for (table, as_box) in [
        ("name,a,b\np,0,2\nq,1,3\nTotal,0,3\n", "7"),
        ("name,a,b\np,0,2\nq,1,3\n,1,5\n", "8"),
        ("name,a,b\nTotal,1,5\np,0,2\nq,1,3\n", "8"),
        ("name,a,b\np,0,2\nq,1,3\nNorth total,1,5\n", "8"),
    ] {
        refused(table, "--box a:b", &["may be a row of totals", "--totals no", "--totals yes"]);
        check(table, "--box a:b --totals no", as_box, &[]);
        check(table, "--box a:b --totals yes", "4", &[]);
    }
    check("firm,a,b\nBP,0,2\nTotal,1,4\nEni,1,3\nTotal Wine,0,1\n", "--box a:b", "8", &[]);
}

#[test]
fn a_label_in_front_of_the_header_shifts_no_name() {
    let rows = "r1 1 10 7\nr2 1 20 7\n";
    let tables = [
        format!("#columns: id chr pos n\n{rows}"),
        format!("## pairs\n# columns: id chr pos n\n{}", rows.replace(' ', "\t")),
        format!("#Fields: id,chr,pos,n\n{}", rows.replace(' ', ",")),
        format!("#\tid\tchr\tpos\tn\n{}", rows.replace(' ', "\t")),
    ];
    for table in tables {
        let folder = Folder::new();
        folder.quiet("build - --box pos --shape 100 -o g.npz", &table);
        assert_eq!(folder.ok("query g.npz 10 20 :", ""), "1 1 2", "{table}");
    }
}

#[test]
fn an_empty_row_has_a_line_of_its_own() {
    let (folder, query) = (Folder::new(), "query g.npz --boxes - --box a:b");
    folder.ask("0,2", "--box 1:2", ":");
    for table in ["a,b\n0,1\n,\n1,2\n", "a,b\n0,1\n\n1,2\n"] {
        assert_eq!(folder.quiet(query, table), "1 nan 1");
        assert_eq!(folder.quiet(&format!("{query} --append n"), table), "a,b,n 0,1,1 ,, 1,2,1");
    }
    assert_eq!(folder.quiet(query, "a,b\n0,1\n1,2\n\n"), "1 1");
}

#[test]
fn other_formats_are_refused_by_name() {
    for (file, name) in [
        (&br#"{"annotations": [{"bbox": [1, 2, 3, 4]}]}"#[..], "--format coco"),
        (b"<annotation>\n<xmin>1</xmin>\n</annotation>", "XML"),
        (b"\xd0\xcf\x11\xe0\xa1\xb1", "workbook"),
        (b"PAR1\x15\x04", "Parquet"),
    ] {
        Folder::new().fails("build - --box 1+3,2+4 --shape 500,500 --skip-bad-rows", file, &[name]);
    }
    check("<A>,<B>\n0,2\n", "--box 1:2", "2", &[]);
    check("[1],0,2\n", "--box 2:3", "2", &[]);
}

#[test]
fn a_file_of_which_no_row_can_be_used_is_refused() {
    refused("a,b\nx,y\n", "--box a:b --shape 3", &["no row could be used"]);
    refused("a,b\n1,x\n", "--box a:b --shape 3 --skip-bad-rows", &["no row could be used"]);
    for table in ["# 0\n# a note\n", "", "a,b\n"] {
        check(table, "--box 1:2 --shape 3", "0", &[]);
    }
    check("a,b\n", "--box a:b --shape 3", "0", &[]);
}

#[test]
fn timestamps_of_every_form_are_read() {
    let table = "t\n20250731T143005Z\n2025-07-31T23:59:60Z\n2025-W31-4\n2025-212T01\n";
    assert_eq!(Folder::new().ask(table, "--box t --time t=day", "2025-07-31"), "4");
    check("t\n2025-02\n", "--box t --time t=day", "28", &[]);
    refused("t\n2025-07-30\n-2025-07-31\n", "--box t --time t=day", &["line 3", "not a date"]);
}

#[test]
fn values_are_read_as_a_spreadsheet_means_them() {
    let by_cell = "--box a --value v";
    check("a,v\n0,$120.50\n0,(70.25)\n0,\"$1,000\"\n0, $-  \n", by_cell, "1050.25", &[]);
    check("a;v\n0;1.200,50 €\n0;25%\n0;3-\n", by_cell, "1197.75", &[]);
    check("a,v\n0,\"$1,200\"\n", by_cell, "1200", &[]);
    check("0,$5\n1,$7\n", "--box 1 --value 2", "12", &[]);
    refused("a,v\n0,$5\n0,€5\n", "--box a --value v --skip-bad-rows", &["line 3", "$", "€"]);
    refused("a,v\n0,1\n(3),5\n", by_cell, &["line 3", "not a number"]);
}

#[test]
fn units_and_rules_are_not_data() {
    check("a,b,v\npx,[px],1/s\n0,2,5\n", BY_VALUE, "10", &["line 2", "units"]);
    check("a,b,v\n-,-,-\n0,2,5\n", BY_VALUE, "10", &["line 2"]);
    check(" a | b | v\n---+---+---\n 0 | 2 | 5\n(1 row)\n\n", BY_VALUE, "10", &[]);
    check("| a | b | v |\n|---|--:|:--|\n| 0 | 2 | 5 |\n", BY_VALUE, "10", &[]);
    check("a  b  v\n---  ---  ---\n0  2  5\n", BY_VALUE, "10", &[]);
    refused("a,b,v\nNA,NA,NA\n0,2,5\n", BY_VALUE, &["line 2"]);
    refused("a,b,v\n0,2,5\npx,px,kg\n", BY_VALUE, &["line 3"]);
}
