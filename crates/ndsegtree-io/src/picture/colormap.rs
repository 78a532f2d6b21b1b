//! Scales of colour, by the names that Matplotlib gives them.

use std::str::FromStr;

use colorous::Gradient;

const GRADIENTS: [(&str, Gradient); 19] = [
    ("viridis", colorous::VIRIDIS),
    ("magma", colorous::MAGMA),
    ("inferno", colorous::INFERNO),
    ("plasma", colorous::PLASMA),
    ("cividis", colorous::CIVIDIS),
    ("turbo", colorous::TURBO),
    ("greys", colorous::GREYS),
    ("blues", colorous::BLUES),
    ("greens", colorous::GREENS),
    ("oranges", colorous::ORANGES),
    ("reds", colorous::REDS),
    ("purples", colorous::PURPLES),
    ("ylorrd", colorous::YELLOW_ORANGE_RED),
    ("ylgnbu", colorous::YELLOW_GREEN_BLUE),
    ("rdbu", colorous::RED_BLUE),
    ("rdylbu", colorous::RED_YELLOW_BLUE),
    ("brbg", colorous::BROWN_GREEN),
    ("puor", colorous::PURPLE_ORANGE),
    ("spectral", colorous::SPECTRAL),
];

#[derive(Clone, Copy)]
pub struct Colormap {
    gradient: Gradient,
    is_reversed: bool,
}

impl Colormap {
    pub const SEQUENTIAL: Self = Self { gradient: colorous::VIRIDIS, is_reversed: false };
    pub const DIVERGING: Self = Self { gradient: colorous::RED_BLUE, is_reversed: true };

    /// The colour at a fraction of the way up.
    pub fn at(self, share: f64) -> [u8; 3] {
        self.gradient
            .eval_continuous(if self.is_reversed { 1.0 - share } else { share })
            .into_array()
    }
}

impl FromStr for Colormap {
    type Err = String;

    fn from_str(name: &str) -> Result<Self, String> {
        let name = name.trim().to_lowercase();
        let (stem, is_reversed) =
            name.strip_suffix("_r").map_or((&*name, false), |stem| (stem, true));
        match (stem, GRADIENTS.iter().find(|known| known.0 == stem)) {
            (_, Some(&(_, gradient))) => Ok(Self { gradient, is_reversed }),
            ("gray" | "grey", _) => {
                Ok(Self { gradient: colorous::GREYS, is_reversed: !is_reversed })
            }
            _ => Err(format!(
                "the colormaps are {}, and gray",
                GRADIENTS.map(|known| known.0).join(", ")
            )),
        }
    }
}
