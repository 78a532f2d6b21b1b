"""Nests the commonest words of a text into a heart. Writes word_cloud.png.

The text is the file that the first argument names, or else this project's manual.
"""

import re
import sys
from collections import Counter
from pathlib import Path

import numpy as np
from matplotlib import colormaps, font_manager
from PIL import Image, ImageDraw, ImageFilter, ImageFont

import ndsegtree

HEIGHT, WIDTH, MARGIN = 700, 800, 1

paths = [Path(name) for name in sys.argv[1:]] or (Path(__file__).parents[1] / "docs").glob("*.md")
text = " ".join(path.read_text(encoding="utf-8") for path in sorted(paths))
words = Counter(re.findall(r"\b[a-z]{5,}\b", text.lower())).most_common(500)

# Everything outside the heart is taken from the start.
y, x = np.ogrid[1.3 : -1.1 : HEIGHT * 1j, -1.3 : 1.3 : WIDTH * 1j]
taken = ndsegtree.array((x**2 + y**2 - 1) ** 3 > x**2 * y**3)

picture = Image.new("RGB", (WIDTH, HEIGHT), "white")
rng, font_file = np.random.default_rng(0), font_manager.findfont("DejaVu Sans:bold")
placed = 0
for word, count in words:
    font = ImageFont.truetype(font_file, 7 + int(110 * count / words[0][1]))
    left, top, right, bottom = map(int, font.getbbox(word))
    ink = Image.new("L", (right - left + 2 * MARGIN, bottom - top + 2 * MARGIN))
    ImageDraw.Draw(ink).text((MARGIN - left, MARGIN - top), word, 255, font)
    # Only the letters and a margin must be free, so small words settle in the gaps of large ones.
    footprint = np.asarray(ink.filter(ImageFilter.MaxFilter(2 * MARGIN + 1))) > 0
    box = taken.find_free(footprint=footprint, rng=rng)
    if box is not None:
        taken[box] |= footprint
        colour = colormaps["plasma"](rng.uniform(0, 0.8), bytes=True)
        picture.paste(tuple(colour), (box[1].start, box[0].start), ink)
        placed += 1

picture.save("word_cloud.png")
print(f"placed {placed} of {len(words)} words")
