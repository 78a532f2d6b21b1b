"""Shapes like those that people pile onto maps, made from the countries and a seed."""

import functools
import json
from collections.abc import Callable
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import shapely
from common import TOY
from numpy.typing import NDArray

Shapes = NDArray[Any]

#: North and south, and west and east.
WORLD = ((90.0, -90.0), (-180.0, 180.0))
STATES = ((52.0, 22.0), (-128.0, -64.0))
DEGREES_PER_KM = 1 / 111.2


class Load(NamedTuple):
    make: Callable[[], Shapes]
    shape: tuple[int, int]
    extent: tuple[tuple[float, float], tuple[float, float]]


def scaled(count: int) -> int:
    return count // 100 if TOY else count


@functools.cache
def named_countries() -> dict[str, Any]:
    text = (Path(__file__).parents[1] / "examples/countries.geojson").read_text("utf-8")
    features = json.loads(text)["features"]
    return {one["properties"]["name"]: shapely.geometry.shape(one["geometry"]) for one in features}


def countries() -> Shapes:
    return np.array(list(named_countries().values()))


def jagged(shapes: Any, step: float) -> Any:
    """The shapes with a vertex at least every `step`, each moved by about that much. The move
    depends only on the place, so neighbours still meet and no edges cross."""

    def move(vertices: NDArray[np.float64]) -> NDArray[np.float64]:
        x, y = vertices.T / step
        x = x + np.sin(y * 0.9) + 2 * np.sin(y * 0.23)
        y = y + np.sin(x * 0.8) + 2 * np.sin(x * 0.19)
        return np.column_stack([x, y]) * step

    return shapely.make_valid(shapely.transform(shapely.segmentize(shapes, step), move))


def points_in(area: Any, count: int, rng: np.random.Generator) -> NDArray[np.float64]:
    points = rng.uniform(area.bounds[:2], area.bounds[2:], (40 * count, 2))
    return points[shapely.contains_xy(area, *points.T)][:count]


def ranges() -> Shapes:
    """Species' ranges: discs of many sizes, cut to a jagged coast."""
    rng = np.random.default_rng(0)
    land = shapely.union_all(shapely.make_valid(countries()))
    land = shapely.clip_by_rect(land, -179, -60, 179, 75)
    coast = jagged(land, 0.5 if TOY else 0.05)
    centres = shapely.points(points_in(land, scaled(3000), rng))
    discs = shapely.buffer(
        centres, np.minimum(rng.lognormal(1.9, 0.8, len(centres)), 45), quad_segs=32
    )
    nearby = [shapely.clip_by_rect(coast, *disc.buffer(1).bounds) for disc in discs]
    return shapely.intersection(discs, shapely.make_valid(nearby))


@functools.cache
def counties() -> Shapes:
    """Zones that tile the United States, with jagged borders."""
    parts = shapely.get_parts(named_countries()["United States of America"])
    mainland = max(parts, key=lambda part: part.area)
    seats = shapely.multipoints(points_in(mainland, scaled(3109), np.random.default_rng(1)))
    zones = shapely.get_parts(shapely.voronoi_polygons(seats, extend_to=mainland))
    return jagged(shapely.intersection(zones, mainland), 0.03)


def discs(kilometres: float) -> Shapes:
    return shapely.buffer(shapely.centroid(counties()), kilometres * DEGREES_PER_KM, quad_segs=16)


def corridors() -> Shapes:
    """Strips of 20 km along routes that bow to the north."""
    seats = shapely.get_coordinates(shapely.centroid(counties()))
    rng, along = np.random.default_rng(2), np.linspace(0, 1, 20)[:, None]
    starts, ends = seats[rng.integers(0, len(seats), (2, scaled(5000)))][:, :, None]
    bows = np.abs(ends - starts)[..., :1] * along * (1 - along) * [0, 0.2]
    routes = shapely.linestrings(starts + (ends - starts) * along + bows)
    return shapely.buffer(routes, 10 * DEGREES_PER_KM, quad_segs=8)


def grid(rows: int, columns: int) -> tuple[int, int]:
    return (rows // 20, columns // 20) if TOY else (rows, columns)


LOADS = {
    "3,000 ranges cut to coasts": Load(ranges, grid(1800, 3600), WORLD),
    "3,109 counties": Load(counties, grid(3600, 7680), STATES),
    "3,109 discs of 10 km": Load(lambda: discs(10), grid(3600, 7680), STATES),
    "3,109 discs of 100 km": Load(lambda: discs(100), grid(3600, 7680), STATES),
    "3,109 discs of 500 km": Load(lambda: discs(500), grid(3600, 7680), STATES),
    "5,000 corridors": Load(corridors, grid(3600, 7680), STATES),
    "177 countries": Load(countries, grid(3600, 7200), WORLD),
}
