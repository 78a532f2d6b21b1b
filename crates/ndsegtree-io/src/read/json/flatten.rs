//! From a nested record to a row with a field for each path.

use std::borrow::Cow;
use std::collections::HashMap;

use anyhow::{Result, bail};
use jiter::{Jiter, Peek};

use super::syntax::{MOST_DEPTH, too_deep};
use crate::text::folded;

/// The most columns that are kept though nobody has named them.
const MOST_COLUMNS: usize = 256;
/// The most items of a list that become such columns.
const MOST_ITEMS: usize = 16;
/// With more paths than this, each further one that gives no column shares the node `IGNORED`.
const MOST_NODES: usize = 1 << 12;
const ROOT: usize = 0;
const IGNORED: usize = 1;

/// The text of each column of a record. It is empty where the record has nothing, or `null`.
pub type JsonRow<'j> = Vec<Cow<'j, [u8]>>;

/// A path that has been met in some record. Nodes refer to each other by their places in a list.
#[derive(Default)]
struct PathNode {
    path: String,
    column: Option<usize>,
    is_wanted: bool,
    leads_to_wanted: bool,
    /// If the path is a list: how many of its items reach as far as the last that is wanted.
    wanted_items: usize,
    members: HashMap<String, usize>,
    items: Vec<usize>,
}

/// Turns records into rows. Each column is added when it is first met.
pub struct Flattener {
    /// The wanted paths, as `folded` writes them.
    wanted: Vec<String>,
    keeps_all: bool,
    nodes: Vec<PathNode>,
    pub titles: Vec<String>,
}

impl Flattener {
    /// The `first` columns come first, whether or not any record has them.
    pub fn new(first: &[&str], wanted: &[String], keeps_all: bool) -> Self {
        let wanted = first.iter().copied().chain(wanted.iter().map(String::as_str));
        let titles = first.iter().map(|&title| title.into()).collect();
        let mut flattener =
            Self { wanted: wanted.map(folded).collect(), keeps_all, nodes: vec![], titles };
        flattener.add_node(String::new());
        flattener.nodes.push(PathNode::default());
        flattener
    }

    /// Whether every column that was named has been met.
    pub fn has_all(&self) -> bool {
        self.wanted.iter().all(|name| self.titles.iter().any(|title| folded(title) == *name))
    }

    #[cold]
    fn add_node(&mut self, path: String) -> usize {
        let own = folded(&path);
        let rests = || self.wanted.iter().filter_map(|name| name.strip_prefix(&own));
        let item_count = |rest: &str| {
            rest.strip_prefix('[')?.split_once(']')?.0.parse::<usize>().ok()?.checked_add(1)
        };
        let node = PathNode {
            wanted_items: rests().filter_map(item_count).max().unwrap_or(0),
            column: self.titles.iter().position(|title| *title == path),
            is_wanted: rests().any(str::is_empty),
            leads_to_wanted: own.is_empty() || rests().any(|rest| rest.starts_with(['.', '['])),
            path,
            ..PathNode::default()
        };
        if self.nodes.len() >= MOST_NODES && !node.is_wanted && !node.leads_to_wanted {
            return IGNORED;
        }
        self.nodes.push(node);
        self.nodes.len() - 1
    }

    /// The node of an object's member.
    #[inline]
    fn member(&mut self, object: usize, key: &str) -> usize {
        self.nodes[object].members.get(key).copied().unwrap_or_else(|| {
            let parent = self.nodes[object].path.as_str();
            let node =
                self.add_node([parent, if parent.is_empty() { "" } else { "." }, key].concat());
            if node != IGNORED {
                self.nodes[object].members.insert(key.into(), node);
            }
            node
        })
    }

    /// The node of a list's item. The items before it have been met.
    #[inline]
    fn item(&mut self, list: usize, index: usize) -> usize {
        if index == self.nodes[list].items.len() {
            let node = self.add_node(format!("{}[{index}]", self.nodes[list].path));
            self.nodes[list].items.push(node);
        }
        self.nodes[list].items[index]
    }

    /// Gives a path a column, unless another spelling of it has one.
    #[cold]
    fn add_column(&mut self, node: usize, row: &mut JsonRow) {
        let node = &mut self.nodes[node];
        let known = self.titles.iter().position(|title| *title == node.path);
        node.column = known.or(Some(self.titles.len()));
        self.titles.extend(known.is_none().then(|| node.path.clone()));
        row.resize(self.titles.len(), Cow::default());
    }

    /// Reads the record that a parser is at.
    pub fn read<'j>(&mut self, parser: &mut Jiter<'j>, row: &mut JsonRow<'j>) -> Result<()> {
        let start = parser.peek()?;
        if !matches!(start, Peek::Object | Peek::Array) {
            let first = parser.current_index();
            parser.known_skip(start)?;
            bail!(
                "{:.40} is not an object or a list",
                String::from_utf8_lossy(parser.slice_to_current(first))
            );
        }
        row.clear();
        row.resize_with(self.titles.len(), Cow::default);
        self.read_nested(
            parser,
            start,
            ValuePlace { node: ROOT, depth: 1, keeps_all: self.keeps_all },
            row,
        )
    }

    #[inline(always)]
    fn read_value<'j>(
        &mut self,
        parser: &mut Jiter<'j>,
        start: Peek,
        place: ValuePlace,
        row: &mut JsonRow<'j>,
    ) -> Result<()> {
        let (node, first) = (&self.nodes[place.node], parser.current_index());
        let place = ValuePlace { keeps_all: place.keeps_all && place.node != IGNORED, ..place };
        let is_nested = matches!(start, Peek::Object | Peek::Array);
        let is_entered = is_nested && (node.leads_to_wanted || place.keeps_all);
        let has_room = || place.keeps_all && self.titles.len() < MOST_COLUMNS;
        if node.column.is_none() && (node.is_wanted || has_room() && !is_nested) {
            self.add_column(place.node, row);
        }
        let column = self.nodes[place.node].column;
        match (start, column) {
            _ if is_entered => self.read_nested(parser, start, place, row)?,
            (Peek::String, Some(column)) => {
                parser.known_bytes()?;
                row[column] = unescaped(parser.slice_to_current(first))?;
                return Ok(());
            }
            _ if start.is_num() => _ = parser.known_number_bytes(start)?,
            _ => parser.known_skip(start)?,
        }
        if let Some(column) = column.filter(|_| start != Peek::Null) {
            row[column] = parser.slice_to_current(first).into();
        }
        Ok(())
    }

    /// Reads an object or a list.
    fn read_nested<'j>(
        &mut self,
        parser: &mut Jiter<'j>,
        start: Peek,
        place: ValuePlace,
        row: &mut JsonRow<'j>,
    ) -> Result<()> {
        let ValuePlace { node: parent, depth, keeps_all } = place;
        if depth > MOST_DEPTH {
            return Err(too_deep());
        }
        if start == Peek::Object {
            let mut next = parser.known_object()?.map(|key| self.member(parent, key));
            while let Some(node) = next {
                let start = parser.peek()?;
                self.read_value(
                    parser,
                    start,
                    ValuePlace { node, depth: depth + 1, keeps_all },
                    row,
                )?;
                next = parser.next_key()?.map(|key| self.member(parent, key));
            }
            return Ok(());
        }
        let (mut next, mut index) = (parser.known_array()?, 0);
        while let Some(start) = next {
            let keeps_all = keeps_all && index < MOST_ITEMS;
            if keeps_all || index < self.nodes[parent].wanted_items {
                let node = self.item(parent, index);
                self.read_value(
                    parser,
                    start,
                    ValuePlace { node, depth: depth + 1, keeps_all },
                    row,
                )?;
            } else {
                parser.known_skip(start)?;
            }
            (next, index) = (parser.array_step()?, index + 1);
        }
        Ok(())
    }
}

/// Where a value lies in its record.
#[derive(Clone, Copy)]
struct ValuePlace {
    node: usize,
    depth: usize,
    /// Whether the paths below it get columns though nobody has named them.
    keeps_all: bool,
}

/// The text of a string in quotes.
#[inline]
fn unescaped(quoted: &[u8]) -> Result<Cow<'_, [u8]>> {
    let inside = &quoted[1..quoted.len() - 1];
    Ok(match inside.contains(&b'\\') {
        true => Jiter::new(quoted).next_str()?.as_bytes().to_vec().into(),
        false => inside.into(),
    })
}
