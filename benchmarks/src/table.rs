//! Results as Markdown, and as CSV for the plots.

use crate::options::Options;

pub struct Table {
    name: &'static str,
    title: String,
    columns: Vec<String>,
    rows: Vec<(String, Vec<Option<f64>>)>,
}

impl Table {
    pub fn new(name: &'static str, title: &str) -> Self {
        Self { name, title: title.into(), columns: vec![], rows: vec![] }
    }

    /// Rows and columns appear in the order that they are first named.
    pub fn set(&mut self, row: &str, column: &str, value: f64) {
        let at = self.columns.iter().position(|name| name == column).unwrap_or_else(|| {
            self.columns.push(column.into());
            self.columns.len() - 1
        });
        if !self.rows.iter().any(|(name, _)| name == row) {
            self.rows.push((row.into(), vec![]));
        }
        for (_, values) in self.rows.iter_mut().filter(|(name, _)| name == row) {
            values.resize(values.len().max(at + 1), None);
            values[at] = Some(value);
        }
    }

    fn lines(&self, separator: &str, cell: impl Fn(f64) -> String) -> Vec<String> {
        let row = |(name, values): &(String, Vec<Option<f64>>)| {
            let cells = (0..self.columns.len())
                .map(|at| values.get(at).copied().flatten().map_or(String::new(), &cell));
            std::iter::once(name.clone()).chain(cells).collect::<Vec<_>>().join(separator)
        };
        std::iter::once(format!("{separator}{}", self.columns.join(separator)))
            .chain(self.rows.iter().map(row))
            .collect()
    }

    pub fn print(&self, options: &Options) {
        let mut lines = self.lines(" | ", |value| {
            let decimals = if value < 9.995 { 2 } else { usize::from(value < 99.95) };
            format!("{value:.decimals$}")
        });
        lines.insert(1, format!("---{}", " | --:".repeat(self.columns.len())));
        println!("{}\n\n| {} |\n", self.title, lines.join(" |\n| "));
        self.save(options);
    }

    /// Writes the CSV file, if the table has a name.
    pub fn save(&self, options: &Options) {
        if let Some(folder) = options.csv.as_ref().filter(|_| !self.name.is_empty()) {
            std::fs::create_dir_all(folder).expect("a folder for the CSV files");
            let text = self.lines(";", |value| value.to_string()).join("\n");
            std::fs::write(folder.join(format!("{}.csv", self.name)), text)
                .expect("a writable folder");
        }
    }
}

/// A shape as `1024²`, or in full if its sides differ.
pub fn label(shape: &[usize]) -> String {
    match shape {
        [a, b] if a == b => format!("{a}²"),
        [a, b, c] if a == b && b == c => format!("{a}³"),
        _ => shape.iter().map(usize::to_string).collect::<Vec<_>>().join("×"),
    }
}
