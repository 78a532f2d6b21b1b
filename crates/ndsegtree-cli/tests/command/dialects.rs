//! Random tables, as R, pandas, Excel and Postgres write them, are read rightly or refused.

use fastrand::Rng;

use crate::Folder;

const CELLS: usize = 40;
const NAMES: [&str; 12] = [
    "car",
    "São Tomé",
    "New York",
    "Smith, J.",
    "a;b",
    "5\" disk",
    "\"Big",
    "say \"2,3\" twice",
    "#7",
    "12",
    "two\nlines",
    "",
];

struct Row {
    name: &'static str,
    lo: usize,
    hi: usize,
    /// In quarters, so that every sum is exact.
    quarters: i32,
}

/// A header and rows, as text that is not yet quoted.
struct Sheet {
    lines: Vec<Vec<String>>,
    name_column: usize,
}

impl Sheet {
    fn new(rows: &[Row], order: [usize; 4], value: impl Fn(f64) -> String) -> Self {
        let fields = |row: &Row| {
            let amount = value(f64::from(row.quarters) / 4.0);
            [row.name.to_owned(), row.lo.to_string(), row.hi.to_string(), amount]
        };
        let lines = [["name", "lo", "hi", "v"].map(String::from)]
            .into_iter()
            .chain(rows.iter().map(fields));
        Self {
            lines: lines.map(|line| order.map(|at| line[at].clone()).into()).collect(),
            name_column: order.iter().position(|&at| at == 0).unwrap(),
        }
    }

    /// Puts rising numbers or names before the rows, with a title or without.
    fn name_rows(&mut self, rng: &mut Rng, title: Option<&str>, quote: &str) {
        let (prefix, mut number) = (["", "", "r"][rng.usize(..3)], 0);
        for line in &mut self.lines[1..] {
            number += rng.usize(1..4);
            line.insert(0, format!("{quote}{prefix}{number}{quote}"));
        }
        if let Some(title) = title {
            self.lines[0].insert(0, title.into());
        }
    }

    /// `change(field, is_text)` gives each field as it is written.
    fn escape(&mut self, change: impl Fn(&str, bool) -> String) {
        for (index, line) in self.lines.iter_mut().enumerate() {
            for (column, field) in line.iter_mut().enumerate() {
                *field = change(field, index == 0 || column == self.name_column);
            }
        }
    }

    fn quote_where_needed(&mut self, delimiter: &str) {
        self.escape(|field, _| match field.contains(delimiter) || field.contains(['"', '\n']) {
            true => format!("\"{}\"", field.replace('"', "\"\"")),
            false => field.into(),
        });
    }

    fn join(&self, delimiter: &str, end: &str) -> String {
        self.lines.iter().map(|line| line.join(delimiter) + end).collect()
    }

    /// Pads each column on the left, as a program does that prints a table.
    fn align(&mut self) {
        for column in 0..self.lines[0].len() {
            let width = self.lines.iter().map(|line| line[column].chars().count()).max().unwrap();
            self.lines
                .iter_mut()
                .for_each(|line| line[column] = format!("{:>width$}", line[column]));
        }
    }
}

fn with_comma(value: f64) -> String {
    value.to_string().replace('.', ",")
}

/// `write.table`, `write.csv` and `write.csv2`.
fn r(rng: &mut Rng, rows: &[Row], order: [usize; 4]) -> String {
    let (delimiter, is_csv) =
        [(" ", false), ("\t", false), (",", false), (",", true), (";", true)][rng.usize(..5)];
    let mut sheet =
        Sheet::new(rows, order, |v| if delimiter == ";" { with_comma(v) } else { v.to_string() });
    let inner_quote = if is_csv { "\"\"" } else { "\\\"" };
    sheet.escape(|field, is_text| match is_text {
        true => format!("\"{}\"", field.replace('"', inner_quote)),
        false => field.into(),
    });
    if rng.u8(..4) > 0 {
        sheet.name_rows(rng, is_csv.then_some("\"\""), "\"");
    }
    sheet.join(delimiter, "\n")
}

/// `to_csv` and `to_string`.
fn pandas(rng: &mut Rng, rows: &[Row], order: [usize; 4]) -> String {
    let mut sheet = Sheet::new(rows, order, |value| format!("{value:?}"));
    if rng.u8(..4) == 0 {
        sheet.escape(|field, _| field.replace('\n', "\\n"));
        sheet.name_rows(rng, Some(""), "");
        sheet.align();
        return sheet.join("  ", "\n");
    }
    let delimiter = [",", "\t"][rng.usize(..2)];
    sheet.quote_where_needed(delimiter);
    if rng.bool() {
        let title = rng.bool().then_some("");
        sheet.name_rows(rng, title, "");
    }
    sheet.join(delimiter, "\n")
}

fn excel(rng: &mut Rng, rows: &[Row], order: [usize; 4]) -> String {
    let dollars = |value: f64| {
        if value < 0.0 { format!("(${:.2})", -value) } else { format!("${value:.2} ") }
    };
    let (delimiter, value): (_, &dyn Fn(f64) -> String) = match rng.u8(..4) {
        0 => (",", &dollars),
        1 => (";", &|value| with_comma(value) + " €"),
        2 => (";", &with_comma),
        _ => ("\t", &|value| value.to_string()),
    };
    let total = Row {
        name: "Total",
        lo: rows.iter().map(|row| row.lo).sum(),
        hi: rows.iter().map(|row| row.hi).sum(),
        quarters: rows.iter().map(|row| row.quarters).sum(),
    };
    let mut sheet = Sheet::new(rows, order, value);
    if rows.len() > 1 && rng.bool() {
        sheet.lines.extend(Sheet::new(&[total], order, value).lines.pop());
    }
    sheet.quote_where_needed(delimiter);
    let blank = vec![String::new(); 4];
    if rng.bool() {
        sheet.lines.splice(..0, [[&["Report".into()], &blank[1..]].concat(), blank.clone()]);
    }
    sheet.lines.extend(std::iter::repeat_n(blank, rng.usize(..3)));
    "\u{feff}".to_owned() + &sheet.join(delimiter, "\r\n")
}

/// `COPY` as CSV or as text, and what psql prints.
fn postgres(rng: &mut Rng, rows: &[Row], order: [usize; 4]) -> String {
    let mut sheet = Sheet::new(rows, order, |value| format!("{value:.2}"));
    let form = rng.u8(..4);
    if form == 0 {
        sheet.quote_where_needed(",");
        return sheet.join(",", "\n");
    }
    let null = if form == 1 { "\\N" } else { "" };
    sheet
        .escape(|field, _| if field.is_empty() { null.into() } else { field.replace('\n', "\\n") });
    let footer = format!("({} rows)\n", rows.len());
    match form {
        1 => sheet.join("\t", "\n") + "\\.\n",
        2 => sheet.join("|", "\n") + &footer,
        _ => {
            sheet.align();
            sheet.join(" | ", "\n").replacen('\n', "\n-----+-----+-----+-----\n", 1) + &footer
        }
    }
}

type Writer = fn(&mut Rng, &[Row], [usize; 4]) -> String;

fn check(write: Writer, seed: u64) {
    const TABLES: usize = 150;
    let (folder, mut rng, mut read) = (Folder::new(), Rng::with_seed(seed), 0);
    let cells: Vec<_> = (0..CELLS).map(|cell| cell.to_string()).collect();
    for _ in 0..TABLES {
        let names = &NAMES[..rng.usize(1..=NAMES.len())];
        let mut order = [0, 1, 2, 3];
        rng.shuffle(&mut order);
        let count = rng.usize(1..9);
        let row = |_| {
            let lo = rng.usize(..CELLS);
            let (hi, quarters) = (rng.usize(lo + 1..=CELLS), rng.i32(-40..160));
            Row { name: names[rng.usize(..names.len())], lo, hi, quarters }
        };
        let rows: Vec<_> = (0..count).map(row).collect();
        let table = write(&mut rng, &rows, order);

        let build = format!("build - --box lo:hi --value v --shape {CELLS} -o g.npz");
        let outcome = folder.run(&build, &table);
        if !outcome.success {
            assert!(outcome.err.contains("line "), "{table}\n{}", outcome.err);
            continue;
        }
        let cell = |at| {
            let over = rows.iter().filter(|row| (row.lo..row.hi).contains(&at));
            f64::from(over.map(|row| row.quarters).sum::<i32>()) / 4.0
        };
        let found = folder.ok(&format!("query g.npz {}", cells.join(" ")), "");
        let found: Vec<f64> = found.split(' ').map(|cell| cell.parse().unwrap()).collect();
        assert!(found.into_iter().eq((0..CELLS).map(cell)), "{table}\n{}", outcome.err);
        read += 1;
    }
    assert!(read > TABLES / 2, "only {read} tables were read");
}

#[test]
fn tables_from_r() {
    check(r, 1);
}

#[test]
fn tables_from_pandas() {
    check(pandas, 2);
}

#[test]
fn tables_from_excel() {
    check(excel, 3);
}

#[test]
fn tables_from_postgres() {
    check(postgres, 4);
}
