//! Parsers for the options that take one of a few words.

use clap::builder::{PossibleValue, PossibleValuesParser, TypedValueParser};
use ndsegtree_any::DType;
use ndsegtree_axes::time::DateOrder;
use ndsegtree_axes::{Cover, Occurrence};
use ndsegtree_io::options::Format;
use ndsegtree_io::picture::view::Origin;
use ndsegtree_io::text::delimiter::Delimiter;
use ndsegtree_io::text::number::Decimal;

/// A parser for one of the library's named enums, limited to some of its names.
pub fn one_of<T>(names: &'static [&'static str]) -> impl TypedValueParser<Value = T>
where
    T: std::str::FromStr<Err = ndsegtree_core::Error> + Clone + Send + Sync + 'static,
{
    PossibleValuesParser::new(names).try_map(|name| name.parse::<T>())
}

/// A parser for some words, each with what it means.
fn choice<T: Copy + Send + Sync + 'static, const N: usize>(
    words: [(PossibleValue, T); N],
) -> impl TypedValueParser<Value = T> {
    PossibleValuesParser::new(words.clone().map(|(word, _)| word)).map(move |given| {
        words
            .iter()
            .find(|(word, _)| word.matches(&given, false))
            .expect("clap has checked the word")
            .1
    })
}

fn word(name: &'static str) -> PossibleValue {
    PossibleValue::new(name)
}

pub fn yes_or_no() -> impl TypedValueParser<Value = bool> {
    choice([(word("yes"), true), (word("no"), false)])
}

/// Whether ends are inclusive.
pub fn ends() -> impl TypedValueParser<Value = bool> {
    choice([(word("exclusive"), false), (word("inclusive"), true)])
}

pub fn cover() -> impl TypedValueParser<Value = Cover> {
    choice([
        (word("touch"), Cover::Touch),
        (word("centre").alias("center"), Cover::Centre),
        (word("start"), Cover::Start),
        (word("overlap"), Cover::Overlap),
    ])
}

pub fn dtype() -> impl TypedValueParser<Value = DType> {
    let names =
        [("i64", DType::I64), ("i128", DType::I128), ("u64", DType::U64), ("f64", DType::F64)];
    choice(names.map(|(name, dtype)| (word(name), dtype)))
}

pub fn date_order() -> impl TypedValueParser<Value = DateOrder> {
    choice([
        (word("dmy").help("Day first"), DateOrder::Dmy),
        (word("mdy").help("Month first"), DateOrder::Mdy),
    ])
}

pub fn occurrence() -> impl TypedValueParser<Value = Occurrence> {
    choice([(word("first"), Occurrence::First), (word("last"), Occurrence::Last)])
}

pub fn format() -> impl TypedValueParser<Value = Format> {
    choice([
        (word("coco").help("COCO's JSON: annotations, or a list of results"), Format::Coco),
        (word("yolo").help("YOLO's label files, or a folder of them"), Format::Yolo),
        (word("mot").help("MOTChallenge's detections, tracks or ground truth"), Format::Mot),
        (word("bed").help("BED or bedGraph"), Format::Bed),
    ])
}

pub fn delimiter() -> impl TypedValueParser<Value = Delimiter> {
    choice([
        (word("tab").aliases(["\t", "\\t"]), Delimiter::Tab),
        (word("semicolon").alias(";"), Delimiter::Semicolon),
        (word("comma").alias(","), Delimiter::Comma),
        (word("pipe").alias("|"), Delimiter::Pipe),
        (
            word("aligned").help("Two or more spaces, so that a field can hold single ones"),
            Delimiter::Aligned,
        ),
        (word("space").alias(" ").help("Any run of spaces and tabs"), Delimiter::Space),
    ])
}

pub fn decimal() -> impl TypedValueParser<Value = Decimal> {
    choice([(word("point"), Decimal::Point), (word("comma"), Decimal::Comma)])
}

pub fn origin() -> impl TypedValueParser<Value = Origin> {
    choice([(word("upper"), Origin::Upper), (word("lower"), Origin::Lower)])
}
