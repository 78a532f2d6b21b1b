"""Writes made-up files for the manual's recipes, in the current folder."""

import json
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np

rng = np.random.default_rng(0)


def detections(count: int = 6000) -> None:
    """People on a pavement, who look larger as they come nearer, and others at a crossing."""
    nearness = rng.beta(2, 2, count)
    feet = np.column_stack([400 - 260 * nearness, 150 + 300 * nearness])
    feet += rng.normal(0, 1, (count, 2)) * (6 + 18 * nearness[:, None])
    feet[::4] = rng.normal([490, 300], [45, 12], (len(feet[::4]), 2))
    heights = feet[:, 1] * 0.28
    records = [
        {
            "image_id": index // 5,
            "category_id": 1,
            "bbox": np.round([x - height / 6, y - height, height / 3, height], 2).tolist(),
            "score": round(rng.beta(5, 2), 3),
        }
        for index, ((x, y), height) in enumerate(zip(feet, heights, strict=True))
    ]
    Path("detections.json").write_text(json.dumps(records))


def reads(length: int = 60_000) -> None:
    """An even background on two chromosomes, with a few peaks, and three targets."""
    lines = []
    for name in ("chr1", "chr2"):
        peaks = [rng.normal(at, 350, rng.integers(200, 900)) for at in rng.uniform(0, length, 5)]
        starts = np.concatenate([rng.uniform(0, length, 5000), *peaks]).clip(0).astype(int)
        lines += [f"{name}\t{start}\t{start + 150}\n" for start in np.sort(starts)]
    Path("reads.bed").write_text("".join(lines))
    Path("genome.sizes").write_text(f"chr1\t{length + 2000}\nchr2\t{length + 2000}\n")
    targets = ["chr1\t2000\t3000\tabc1\n", "chr1\t16000\t18000\tdef2\n", "chr2\t500\t1500\tghi3\n"]
    Path("targets.bed").write_text("".join(targets))


def stays(days: int = 14) -> None:
    """Arrivals that peak by day and fall at weekends. Those who have not left have no end."""
    first = datetime(2025, 3, 3)
    lines = ["ward,arrive,leave\n"]
    wards = {
        "Emergency": (70, 5),
        "Day surgery": (45, 6),
        "Maternity": (8, 40),
        "Intensive care": (3, 70),
    }
    for ward, (daily, hours) in wards.items():
        for day in range(days):
            is_quiet = ward == "Day surgery" and day % 7 >= 5
            for hour in rng.normal(
                11, 2 if ward == "Day surgery" else 5, rng.poisson(daily / (9 if is_quiet else 1))
            ):
                arrive = first + timedelta(days=day, hours=hour % 24)
                leave = arrive + timedelta(hours=0.1 + rng.gamma(3, hours / 3))
                end = f"{leave:%Y-%m-%d %H:%M}" if leave < first + timedelta(days) else ""
                lines.append(f"{ward},{arrive:%Y-%m-%d %H:%M},{end}\n")
    Path("stays.csv").write_text("".join(lines))


def reservations(days: int = 45) -> None:
    """A guest house's summer, with gaps of a few nights between stays."""
    first = datetime(2025, 7, 1)
    lines = ["room,arrive,leave\n"]
    for room in ("Attic", "Garden", "Harbour", "Loft", "Orchard", "Tower"):
        day = 0
        while day < days:
            nights = int(rng.integers(2, 9))
            arrive, leave = first + timedelta(day), first + timedelta(day + nights)
            lines.append(f"{room},{arrive:%Y-%m-%d},{leave:%Y-%m-%d}\n")
            day += nights + int(rng.geometric(0.45)) - 1
    Path("reservations.csv").write_text("".join(lines))


def ranges(count: int = 400) -> None:
    """Species that live round the centres of countries, and range less widely near the equator."""
    countries = json.loads(Path(__file__).with_name("countries.geojson").read_text("utf-8"))
    shapes = [country["geometry"] for country in countries["features"]]
    homes = [np.mean(one["coordinates"][0], axis=0) for one in shapes if one["type"] == "Polygon"]
    angles, features = np.linspace(0, 2 * np.pi, 60), []
    for number, home in enumerate(rng.choice(homes, count)):
        lobes = 1 + 0.3 * np.sin(rng.integers(2, 5) * angles + rng.uniform(0, 6))
        radii = rng.uniform(3, 10 + abs(home[1]) / 4) * lobes
        ring = home + np.column_stack([1.5 * radii * np.cos(angles), radii * np.sin(angles)])
        outline = {
            "type": "Polygon",
            "coordinates": [ring.clip([-180, -90], [180, 90]).round(3).tolist()],
        }
        features.append({"type": "Feature", "properties": {"species": number}, "geometry": outline})
    Path("ranges.geojson").write_text(
        json.dumps({"type": "FeatureCollection", "features": features})
    )


def zones() -> None:
    """The basins of three rivers, roughly."""
    basins = {
        "Amazon": "-79 -4, -74 4, -60 4, -50 0, -53 -14, -66 -19, -79 -4",
        "Congo": "12 -6, 15 6, 26 7, 33 -4, 30 -13, 19 -11, 12 -6",
        "Danube": "8 48, 19 50, 29 46, 24 42, 15 45, 8 48",
    }
    rows = [f'{name},"POLYGON (({ring}))"\n' for name, ring in basins.items()]
    Path("basins.csv").write_text("river,wkt\n" + "".join(rows))


if __name__ == "__main__":
    detections()
    reads()
    stays()
    reservations()
    ranges()
    zones()
