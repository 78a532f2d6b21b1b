//! Arrays of JSON records, and JSON Lines. A column is a path in a record, such as `bbox[0]` or `size.w`.

use std::borrow::Cow;
use std::collections::HashMap;
use std::fmt::{self, Write};

use anyhow::{Context, Result, bail, ensure};
use memchr::memmem;
use serde::de::{MapAccess, Visitor};
use serde::{Deserialize, Deserializer};
use serde_json::value::RawValue;

use super::rows::Rows;
use super::source::{Dialect, Request, Source};
use super::unpacked;
use crate::axis_names::folded;
use crate::batch::reserve;
use crate::input::Input;

const MOST_DEPTH: usize = 64;
/// Of the columns that nobody has named, these are as many as are kept, and as far as a list is followed.
const MOST_COLUMNS: usize = 256;
const MOST_ITEMS: usize = 16;

/// The bytes that are in no string, with their places.
fn outside_strings(text: &[u8]) -> impl Iterator<Item = (usize, u8)> {
    let (mut is_in_string, mut is_escaped) = (false, false);
    text.iter().copied().enumerate().filter(move |&(_, byte)| {
        is_in_string ^= byte == b'"' && !is_escaped;
        is_escaped = byte == b'\\' && !is_escaped;
        !is_in_string
    })
}

fn check_depth(text: &[u8]) -> Result<()> {
    let mut depth = 0usize;
    for (_, byte) in outside_strings(text) {
        match byte {
            b'[' | b'{' => depth += 1,
            b']' | b'}' => depth = depth.saturating_sub(1),
            _ => continue,
        }
        ensure!(
            depth <= MOST_DEPTH,
            "the JSON is nested deeper than the limit of {MOST_DEPTH} levels"
        );
    }
    Ok(())
}

/// Python writes some floats as bare words, which JSON does not have. As strings they are read as in text.
fn quote_bare_floats(text: Vec<u8>) -> Result<Vec<u8>> {
    const WORDS: [&[u8]; 3] = [b"NaN", b"-Infinity", b"Infinity"];
    if !WORDS.iter().any(|word| memmem::find(&text, word).is_some()) {
        return Ok(text);
    }
    let (mut quoted, mut copied) = (Vec::new(), 0);
    for (at, _) in outside_strings(&text) {
        if at >= copied
            && let Some(word) = WORDS.iter().find(|word| text[at..].starts_with(word))
        {
            reserve(&mut quoted, text.len() - copied + 2)?;
            quoted.extend([&text[copied..at], b"\"", word, b"\""].into_iter().flatten());
            copied = at + word.len();
        }
    }
    quoted.extend_from_slice(&text[copied..]);
    Ok(quoted)
}

/// All of an input, if it is within the limits.
pub fn text_of(input: &mut Input) -> Result<String> {
    let bytes = unpacked::read_all(input)?;
    check_depth(&bytes)?;
    let bytes = quote_bare_floats(bytes)?;
    String::from_utf8(bytes).ok().context("the JSON is not UTF-8: name its --encoding")
}

/// The values that follow each other in a text. Numbers stay as they were written.
pub fn values(text: &str) -> impl Iterator<Item = Result<&RawValue>> {
    serde_json::Deserializer::from_str(text)
        .into_iter()
        .map(|value| value.context("the JSON is damaged"))
}

pub fn items(list: &RawValue) -> Result<Vec<&RawValue>> {
    Ok(serde_json::from_str(list.get())?)
}

#[derive(Deserialize)]
struct Text<'a>(#[serde(borrow)] Cow<'a, str>);

type Members<'a> = Vec<(Cow<'a, str>, &'a RawValue)>;

/// An object's members, in order.
pub fn members(object: &RawValue) -> Result<Members<'_>> {
    struct InOrder;
    impl<'a> Visitor<'a> for InOrder {
        type Value = Members<'a>;

        fn expecting(&self, f: &mut fmt::Formatter) -> fmt::Result {
            f.write_str("an object")
        }

        fn visit_map<A: MapAccess<'a>>(self, mut map: A) -> Result<Members<'a>, A::Error> {
            let mut members = Vec::with_capacity(8);
            while let Some((Text(key), value)) = map.next_entry()? {
                members.push((key, value));
            }
            Ok(members)
        }
    }
    Ok(serde_json::Deserializer::from_str(object.get()).deserialize_map(InOrder)?)
}

/// Each value of a text is a record, unless it is a list of them.
pub fn records(text: &str) -> Result<Vec<&RawValue>> {
    let mut records = Vec::new();
    for value in values(text) {
        let value = value?;
        let inside = value.get().strip_prefix('[').map(str::trim_start);
        match inside.is_some_and(|inside| inside.starts_with(['{', '[', ']'])) {
            true => records.append(&mut items(value)?),
            false => records.push(value),
        }
    }
    Ok(records)
}

/// What is done with a path.
#[derive(Clone, Copy)]
struct Use {
    is_wanted: bool,
    leads_to_wanted: bool,
    column: Option<usize>,
}

/// Turns records into rows. Each column is added when it is first met.
pub struct Flattener {
    /// Folded.
    wanted: Vec<String>,
    keeps_all: bool,
    uses: HashMap<String, Use>,
    path: String,
    pub titles: Vec<String>,
}

impl Flattener {
    /// The `first` columns come first, whether or not any record has them.
    pub fn new(first: &[&str], wanted: &[String], keeps_all: bool) -> Self {
        let wanted =
            first.iter().copied().chain(wanted.iter().map(String::as_str)).map(folded).collect();
        let titles = first.iter().map(|&title| title.into()).collect();
        Self { wanted, keeps_all, uses: HashMap::new(), path: String::new(), titles }
    }

    /// Whether every column that was named has been met.
    pub fn has_all(&self) -> bool {
        self.wanted.iter().all(|name| self.titles.iter().any(|title| folded(title) == *name))
    }

    fn use_of_path(&mut self) -> Use {
        if let Some(&known) = self.uses.get(&self.path) {
            return known;
        }
        let path = folded(&self.path);
        let rests = || self.wanted.iter().filter_map(|name| name.strip_prefix(&path));
        let found = Use {
            is_wanted: rests().any(str::is_empty),
            leads_to_wanted: path.is_empty() || rests().any(|rest| rest.starts_with(['.', '['])),
            column: self.titles.iter().position(|title| *title == self.path),
        };
        self.uses.insert(self.path.clone(), found);
        found
    }

    pub fn row<'a>(&mut self, record: &'a RawValue) -> Result<Vec<Cow<'a, str>>> {
        let is_record = record.get().starts_with(['{', '[']);
        ensure!(is_record, "{:.40} is not an object or a list", record.get());
        let mut row = vec![Cow::Borrowed(""); self.titles.len().max(1)];
        self.path.clear();
        self.walk(record, self.keeps_all, &mut row)?;
        Ok(row)
    }

    fn walk<'a>(
        &mut self,
        value: &'a RawValue,
        keeps_all: bool,
        row: &mut Vec<Cow<'a, str>>,
    ) -> Result<()> {
        let (text, mut own, path_len) = (value.get(), self.use_of_path(), self.path.len());
        let has_room = keeps_all && self.titles.len() < MOST_COLUMNS;
        let is_nested = text.starts_with(['{', '[']);
        if own.column.is_none() && (own.is_wanted || has_room && !is_nested) {
            own.column = Some(self.titles.len());
            self.titles.push(self.path.clone());
            self.uses.insert(self.path.clone(), own);
            row.resize(self.titles.len(), Cow::Borrowed(""));
        }
        if let Some(column) = own.column {
            row[column] = match text {
                "null" => "".into(),
                _ if text.starts_with('"') => serde_json::from_str::<Text>(text)?.0,
                _ => text.into(),
            };
        }
        if !is_nested || !(own.leads_to_wanted || keeps_all) {
            return Ok(());
        }
        if text.starts_with('{') {
            for (key, value) in members(value)? {
                self.path.extend([if path_len == 0 { "" } else { "." }, &key]);
                self.walk(value, keeps_all, row)?;
                self.path.truncate(path_len);
            }
            return Ok(());
        }
        let most = if own.leads_to_wanted { usize::MAX } else { MOST_ITEMS };
        for (index, value) in items(value)?.into_iter().enumerate().take(most) {
            write!(self.path, "[{index}]")?;
            self.walk(value, keeps_all && index < MOST_ITEMS, row)?;
            self.path.truncate(path_len);
        }
        Ok(())
    }
}

/// The rows of some records, and their titles. `finish` may change each row.
pub fn flatten<'a>(
    records: &[&'a RawValue],
    first: &[&str],
    request: &Request,
    mut finish: impl FnMut(&mut [Cow<'a, str>]) -> Result<()>,
) -> Result<(Vec<u8>, Vec<String>)> {
    let names = &request.columns;
    let mut flattener = Flattener::new(first, names, request.keeps_all);
    loop {
        let mut rows = Rows::default();
        for (index, record) in records.iter().enumerate() {
            let row = flattener.row(record).and_then(|mut row| finish(&mut row).map(|()| row));
            rows.push(&row.with_context(|| format!("record {}", index + 1))?)?;
        }
        if flattener.keeps_all || flattener.has_all() {
            return Ok((rows.into_text(flattener.titles.len())?, flattener.titles));
        }
        // The column may be a number, and otherwise the error will list them all.
        flattener = Flattener::new(first, names, true);
    }
}

fn is_coco(records: &[&RawValue]) -> bool {
    let keys = records.first().and_then(|first| members(first).ok()).unwrap_or_default();
    records.len() == 1
        && keys.iter().any(|(key, value)| key == "annotations" && value.get().starts_with('['))
}

pub fn read<'a>(mut input: Input<'a>, request: &Request) -> Result<Source<'a>> {
    let json = text_of(&mut input)?;
    let records = records(&json)?;
    if is_coco(&records) {
        bail!(
            "this JSON has annotations as COCO's does, and is no list of records: use --format coco"
        );
    }
    let (text, mut titles) = flatten(&records, &[], request, |_| Ok(()))?;
    if records.is_empty() {
        titles = request.columns.clone();
    }
    let source = Source::of_text(text, input, Dialect::Records { noun: "record" }, request);
    Ok(Source { titles: Some(titles), ..source })
}
