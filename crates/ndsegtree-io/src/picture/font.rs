//! Text in any script, from two fonts that are compiled in: DejaVu Sans, and Unifont for what that lacks.

use std::sync::LazyLock;

use ab_glyph_rasterizer::{Point, Rasterizer, point};
use ar_reshaper::{ArabicReshaper, ReshaperConfig};
use ndsegtree_axes::normalised;
use ttf_parser::{Face, GlyphId, OutlineBuilder};
use unicode_bidi::BidiInfo;
use unicode_bidi_mirroring::get_mirrored;
use unicode_properties::{GeneralCategoryGroup, UnicodeGeneralCategory};

static FONT: LazyLock<Face> =
    LazyLock::new(|| Face::parse(dejavu::sans::regular(), 0).expect("a sound font"));

/// The pixels in an em, for most text and for a title.
pub const SMALL: f32 = 14.0;
pub const LARGE: f32 = 18.0;
/// The height of a line of either size, and of its part above the baseline.
pub const LINE: usize = 22;
const ASCENT: usize = 17;
/// The height of Unifont's bitmaps, and of their part above the baseline.
const BITMAP_ROWS: usize = 16;
const BITMAP_ASCENT: usize = 14;
/// Room for a letter that leans past either end of its text.
const OVERHANG: f32 = 2.0;

/// A line of text as ink: for each pixel in row order, how much of it is covered.
pub struct TextImage {
    pub width: usize,
    pub ink: Vec<f32>,
}

enum Glyph {
    Outline(GlyphId),
    Bitmap(&'static unifont::Glyph),
}

/// Glyphs, each with its place from the start of the baseline.
#[derive(Default)]
struct GlyphLine {
    glyphs: Vec<(Glyph, Point)>,
    width: f32,
}

/// The letters of a text from left to right, each in the form that its neighbours give it.
fn letters_as_shown(text: &str) -> Vec<char> {
    let joiner =
        ArabicReshaper::new(ReshaperConfig { delete_harakat: false, ..ReshaperConfig::default() });
    let text = joiner.reshape(normalised(&text.replace(char::is_control, " ")));
    let (bidi, mut letters) = (BidiInfo::new(&text, None), Vec::new());
    for paragraph in &bidi.paragraphs {
        let (levels, runs) = bidi.visual_runs(paragraph, paragraph.range.clone());
        for run in runs {
            let is_leftwards = levels[run.start].is_rtl();
            let own = text[run].chars();
            match is_leftwards {
                true => {
                    letters.extend(own.rev().map(|letter| get_mirrored(letter).unwrap_or(letter)))
                }
                false => letters.extend(own),
            }
        }
    }
    letters
}

/// How much further apart two glyphs stand than their widths say, in the font's units.
fn kerning(left: GlyphId, right: GlyphId) -> Option<i16> {
    FONT.tables().kern?.subtables.into_iter().find_map(|table| table.glyphs_kerning(left, right))
}

impl GlyphLine {
    fn add_outline(&mut self, id: GlyphId, scale: f32) {
        if let Some(&(Glyph::Outline(last), _)) = self.glyphs.last() {
            self.width += f32::from(kerning(last, id).unwrap_or(0)) * scale;
        }
        self.glyphs.push((Glyph::Outline(id), point(self.width, 0.0)));
        self.width += f32::from(FONT.glyph_hor_advance(id).unwrap_or(0)) * scale;
    }

    fn add_bitmap(&mut self, letter: char, bitmap: &'static unifont::Glyph) {
        let width = bitmap.get_width() as f32;
        self.width = self.width.ceil();
        // A mark lies over the letter before it.
        if letter.general_category_group() != GeneralCategoryGroup::Mark {
            self.width += width;
        }
        self.glyphs.push((Glyph::Bitmap(bitmap), point((self.width - width).max(0.0), 0.0)));
    }

    fn of(text: &str, scale: f32) -> Self {
        let mut line = Self::default();
        for letter in letters_as_shown(text) {
            match (FONT.glyph_index(letter), unifont::get_glyph(letter)) {
                (None, Some(bitmap)) => line.add_bitmap(letter, bitmap),
                (id, _) => line.add_outline(id.unwrap_or_default(), scale),
            }
        }
        line
    }
}

/// Draws outlines, which come in the font's units.
struct Pen {
    rasterizer: Rasterizer,
    scale: f32,
    origin: Point,
    start: Point,
    last: Point,
}

impl Pen {
    fn at(&self, x: f32, y: f32) -> Point {
        let (width, height) = self.rasterizer.dimensions();
        let (x, y) = (self.origin.x + x * self.scale, self.origin.y - y * self.scale);
        point(x.clamp(0.0, width as f32 - 1.0), y.clamp(0.0, height as f32))
    }

    /// Moves to a point, and returns the one before.
    fn advance(&mut self, x: f32, y: f32) -> Point {
        let next = self.at(x, y);
        std::mem::replace(&mut self.last, next)
    }
}

impl OutlineBuilder for Pen {
    fn move_to(&mut self, x: f32, y: f32) {
        self.advance(x, y);
        self.start = self.last;
    }

    fn line_to(&mut self, x: f32, y: f32) {
        let from = self.advance(x, y);
        self.rasterizer.draw_line(from, self.last);
    }

    fn quad_to(&mut self, x1: f32, y1: f32, x: f32, y: f32) {
        let from = self.advance(x, y);
        self.rasterizer.draw_quad(from, self.at(x1, y1), self.last);
    }

    fn curve_to(&mut self, x1: f32, y1: f32, x2: f32, y2: f32, x: f32, y: f32) {
        let from = self.advance(x, y);
        self.rasterizer.draw_cubic(from, self.at(x1, y1), self.at(x2, y2), self.last);
    }

    fn close(&mut self) {
        self.rasterizer.draw_line(self.last, self.start);
    }
}

fn scale_for(size: f32) -> f32 {
    size / FONT.units_per_em() as f32
}

/// The pixels that a line of small text takes.
pub fn width_of(text: &str) -> usize {
    (GlyphLine::of(text, scale_for(SMALL)).width + 2.0 * OVERHANG).ceil() as usize
}

/// Some text, cut short if it has more letters than this.
pub fn shortened(text: &str, most: usize) -> String {
    if text.chars().count() > most { format!("{text:.*}…", most - 1) } else { text.into() }
}

impl TextImage {
    pub fn new(text: &str, size: f32) -> Self {
        let scale = scale_for(size);
        let line = GlyphLine::of(text, scale);
        let width = (line.width + 2.0 * OVERHANG).ceil() as usize;
        let (mut ink, zero) = (vec![0.0; width * LINE], Point::default());
        let mut pen = Pen {
            rasterizer: Rasterizer::new(width, LINE),
            scale,
            origin: zero,
            start: zero,
            last: zero,
        };
        for (glyph, place) in line.glyphs {
            pen.origin = place + point(OVERHANG, ASCENT as f32);
            match glyph {
                Glyph::Outline(id) => _ = FONT.outline_glyph(id, &mut pen),
                Glyph::Bitmap(bitmap) => {
                    let rows =
                        ink.chunks_exact_mut(width).skip(ASCENT - BITMAP_ASCENT).take(BITMAP_ROWS);
                    for (y, row) in rows.enumerate() {
                        let pixels = row.iter_mut().skip(pen.origin.x as usize).enumerate();
                        pixels
                            .take(bitmap.get_width())
                            .filter(|&(x, _)| bitmap.get_pixel(x, y))
                            .for_each(|(_, pixel)| *pixel = 1.0);
                    }
                }
            }
        }
        pen.rasterizer.for_each_pixel(|at, covered| ink[at] = (ink[at] + covered).min(1.0));
        Self { width, ink }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn each_script_has_letters_of_its_own() {
        let words = [
            "ab",
            "éß",
            "Жи",
            "αβ",
            "אב",
            "عر",
            "कम",
            "কম",
            "กข",
            "中文",
            "かな",
            "한글",
            "\u{10fffd}\u{10fffd}",
        ];
        let inks = words.map(|word| TextImage::new(word, SMALL).ink);
        for (index, ink) in inks.iter().enumerate() {
            assert!(
                ink.iter().sum::<f32>() > 10.0 && !inks[..index].contains(ink),
                "{}",
                words[index]
            );
        }
    }

    #[test]
    fn arabic_is_joined_and_hebrew_runs_leftwards() {
        let ids = |text| {
            let glyphs = GlyphLine::of(text, 1.0).glyphs.into_iter();
            Vec::from_iter(
                glyphs.map(|(glyph, _)| if let Glyph::Outline(id) = glyph { id.0 } else { 0 }),
            )
        };
        assert_eq!(ids("אב"), [ids("ב"), ids("א")].concat());
        assert!(!ids("ببب").contains(&ids("ب")[0]));
    }
}
