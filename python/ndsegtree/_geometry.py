"""From the objects that users hold shapes in to the WKB, WKT or GeoJSON that the core reads."""

from __future__ import annotations

import itertools
import json
import struct
import sys
from collections.abc import Mapping
from typing import Any

import numpy as np
from numpy.typing import NDArray

from . import _core

_VERTEX_BYTES = 16


def _wkb_polygon(vertices: bytes | memoryview) -> bytes:
    """A polygon with no holes, given its x and y as little-endian floats."""
    little_endian, polygon, rings = 1, 3, 1
    count = len(vertices) // _VERTEX_BYTES
    return struct.pack("<BIII", little_endian, polygon, rings, count) + vertices


def _wkb_multipolygon(polygons: list[bytes]) -> bytes:
    little_endian, multipolygon = 1, 6
    return b"".join([struct.pack("<BII", little_endian, multipolygon, len(polygons)), *polygons])


def _shapely_as_wkb(shapely: Any, shapes: NDArray[Any]) -> list[bytes]:
    """As `shapely.to_wkb`, which takes ten times as long as to copy the vertices. So the commonest
    shapes are written here: polygons with no holes, and the lists that hold them."""
    kinds, fields = shapely.get_type_id(shapes), np.empty(len(shapes), object)
    is_plain = (kinds == shapely.GeometryType.POLYGON) & (
        shapely.get_num_interior_rings(shapes) == 0
    )
    vertices = (
        np.require(shapely.get_coordinates(shapes[is_plain]), "<f8").ravel().view(np.uint8).data
    )
    ends = itertools.accumulate(
        (_VERTEX_BYTES * shapely.get_num_coordinates(shapes[is_plain]).astype(np.int64)).tolist(),
        initial=0,
    )
    fields[is_plain] = _objects(
        [_wkb_polygon(vertices[start:end]) for start, end in itertools.pairwise(ends)]
    )

    is_multi = kinds == shapely.GeometryType.MULTIPOLYGON
    if is_multi.any():
        parts = iter(_shapely_as_wkb(shapely, shapely.get_parts(shapes[is_multi])))
        counts = shapely.get_num_geometries(shapes[is_multi]).tolist()
        fields[is_multi] = _objects(
            [_wkb_multipolygon(list(itertools.islice(parts, count))) for count in counts]
        )
    is_other = ~(is_plain | is_multi)
    fields[is_other] = shapely.to_wkb(shapes[is_other])
    return [field or b"" for field in fields.tolist()]


def _objects(items: list[Any]) -> NDArray[Any]:
    return np.fromiter(items, object, len(items))


def _is_shapely(item: Any) -> bool:
    shapely = sys.modules.get("shapely")
    return shapely is not None and isinstance(item, shapely.geometry.base.BaseGeometry)


def is_shape(item: Any) -> bool:
    """Whether an item of a column is plainly a shape, and no number, time or label."""
    if isinstance(item, str | bytes):
        return _core.is_shape(item.encode(errors="replace") if isinstance(item, str) else item)
    if isinstance(item, Mapping):
        return "type" in item
    return hasattr(item, "__geo_interface__") or isinstance(item, np.ndarray) and item.ndim == 2


def _polygon(vertices: Any) -> bytes:
    ring = np.asarray(vertices, "<f8")
    # OpenCV's contours have an axis of one between the vertices and their coordinates.
    ring = ring[:, 0] if ring.ndim == 3 and ring.shape[1] == 1 else ring
    if ring.size and (ring.ndim != 2 or ring.shape[1] not in (2, 3, 4)):
        raise ValueError(f"a polygon's x and y have the shape (n, 2), not {ring.shape}")
    return _wkb_polygon(ring[..., :2].tobytes())


def _as_lists(item: Any) -> Any:
    """What JSON takes in place of an array, a NumPy number, or a shape within a collection."""
    if isinstance(item, np.ndarray | np.generic):
        return item.tolist()
    return dict(item) if isinstance(item, Mapping) else item.__geo_interface__


def _field(shape: Any) -> bytes:
    if isinstance(shape, bytes | bytearray | memoryview):
        return bytes(shape)
    if isinstance(shape, str):
        return shape.encode()
    if _is_shapely(shape):
        return bytes(shape.wkb)
    shape = getattr(shape, "__geo_interface__", shape)
    if isinstance(shape, Mapping):
        # A feature's properties may be anything, and are not needed.
        geometry = shape["geometry"] if shape.get("type") == "Feature" else shape
        return json.dumps(geometry, default=_as_lists).encode()
    if isinstance(shape, list | tuple | np.ndarray):
        return _polygon(shape)
    if shape is None or type(shape).__name__ == "NAType" or shape != shape:
        return b""
    raise TypeError(f"{shape!r:.40} is no shapely geometry, WKB, WKT, GeoJSON or array of vertices")


def _listed(shapes: Any) -> list[Any]:
    if hasattr(shapes, "geometry") and hasattr(shapes, "crs"):
        return np.asarray(shapes.geometry).tolist()  # type: ignore[no-any-return]
    if isinstance(shapes, Mapping) and shapes.get("type") == "FeatureCollection":
        return list(shapes["features"])
    if hasattr(shapes, "to_pylist"):
        return list(shapes.to_pylist())
    is_one_ring = isinstance(shapes, np.ndarray) and shapes.ndim == 2 and shapes.dtype != object
    if is_one_ring or isinstance(shapes, str | bytes | Mapping) or not np.iterable(shapes):
        raise TypeError("shapes is a sequence of shapes: put a single one in a list")
    return list(shapes)


def fields_of(shapes: Any) -> list[bytes]:
    """Each of some shapes as a table's field would hold it. A missing one is empty."""
    items = _listed(shapes)
    one_of_each_type = {type(item): item for item in items if item is not None}.values()
    if one_of_each_type and all(map(_is_shapely, one_of_each_type)):
        return _shapely_as_wkb(sys.modules["shapely"], _objects(items))
    fields = []
    for row, item in enumerate(items):
        try:
            fields.append(_field(item))
        except (TypeError, AttributeError) as error:
            raise TypeError(f"row {row}: {error}") from None
        except (ValueError, KeyError, RecursionError) as error:
            raise ValueError(f"row {row}: the shape cannot be read: {error}") from None
    return fields


def crs_of(shapes: Any) -> str | None:
    """The well-known text of a GeoSeries's or a GeoDataFrame's coordinate system."""
    crs = getattr(shapes, "crs", None)
    return str(crs.to_wkt()) if crs and hasattr(crs, "to_wkt") else None
