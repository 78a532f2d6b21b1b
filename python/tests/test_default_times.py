"""Times stay in the data's own zone and units."""

import datetime
import os
import zoneinfo

import dateutil.tz
import numpy as np
import openpyxl
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

import ndsegtree

EVENING = {"s": ["2025-07-01T20:00-07:00"], "e": ["2025-07-01T22:00-07:00"]}
LOS_ANGELES = "America/Los_Angeles"


def busy(grid):
    table = grid.to_pandas()
    return [str(time)[:16] for time in table.iloc[:, 0][table["value"] > 0]]


def test_cells_follow_the_one_offset_of_a_file(shell):
    pd.DataFrame(EVENING).to_csv("t.csv", index=False)
    for start in ["", "@2025-07-01"]:
        shell(f"build t.csv --box s:e --time s=hour{start} --where 's<2025-07-02' -o g.npz")
        shell("reduce g.npz --fold s=day -o hours.csv")
        assert [row for row in shell.lines("hours.csv") if row.endswith(",1")] == [
            '"20:00",1',
            '"21:00",1',
        ]
        assert shell("query g.npz 2025-07-01T20:00 2025-07-02T04:00Z") == "1 1"
    assert ndsegtree.load("g.npz").axes[0].zone == "-07:00"


@pytest.mark.parametrize(
    "zone",
    [
        LOS_ANGELES,
        zoneinfo.ZoneInfo(LOS_ANGELES),
        dateutil.tz.gettz(LOS_ANGELES),
        datetime.timezone(datetime.timedelta(hours=-7)),
    ],
)
def test_cells_follow_the_zone_of_a_column(zone):
    frame = pd.DataFrame(EVENING).apply(lambda column: pd.to_datetime(column).dt.tz_convert(zone))
    # An old pandas cannot list the times of a column whose zone is from a new dateutil.
    lists = {
        name: [
            time.to_pydatetime().astimezone(column.dt.tz) for time in column.dt.tz_convert("UTC")
        ]
        for name, column in frame.items()
    }
    tables = [frame, lists]
    if zone == LOS_ANGELES:
        tables += [pl.from_pandas(frame), pa.table(frame)]
    for table in tables:
        hours = ndsegtree.build(table, "s:e", time="s=hour")
        assert busy(hours.reduce(fold={"s": "day"})) == ["20:00", "21:00"]
        assert busy(hours.reduce(every={"s": "day"})) == ["2025-07-01 00:00"]


def test_several_offsets_ask_for_a_zone(shell):
    summer, winter = "2025-07-01T23:30-07:00", "2025-12-01T23:30-08:00"
    shell.write("t.csv", f"t / {summer} / {winter}")
    shell.write("winter.csv", f"t / {winter}")
    shell.refuses("build t.csv --box t --time t=day --skip-bad-rows", "line 3", "--zone")
    objects = {"t": list(map(datetime.datetime.fromisoformat, [summer, winter]))}
    for table in ["t.csv", objects]:
        with pytest.raises(ValueError, match="zone"):
            ndsegtree.build(table, "t", time="t=day")
        days = ndsegtree.build(table, "t", time="t=day", zone=LOS_ANGELES)
        assert busy(days) == ["2025-07-01 00:00", "2025-12-01 00:00"]
    ndsegtree.build({"t": [summer]}, "t", time="t=day").save("g.npz")
    shell.refuses("update g.npz winter.csv --box t --grow", "--zone -07:00")

    utc = pd.to_datetime(pd.Series(["2025-07-01T00:00Z"]))
    with pytest.raises(ValueError, match="several zones"):
        ndsegtree.build({"s": utc, "e": utc.dt.tz_convert(LOS_ANGELES)}, "s:e", time="s=day")


@pytest.mark.skipif(os.name == "nt", reason="Windows has no file for each zone")
def test_the_local_zone_is_saved_under_its_real_name(shell, monkeypatch):
    monkeypatch.setenv("TZ", "Asia/Tokyo")
    shell.write("t.csv", "t / 2025-07-01T20:00Z")
    shell("build t.csv --box t --time t=day --zone localtime -o g.npz")
    assert ndsegtree.load("g.npz").axes[0].zone == "Asia/Tokyo"


@pytest.mark.parametrize(
    ("name", "size", "hours"),
    [
        ("minutes", 90, 1.5),
        ("nights", 2, 48),
        ("duration_s", 1800, 0.5),
        ("Length (min)", 30, 0.5),
        ("elapsedMs", 900_000, 0.25),
        ("days_billed", 1, 24),
    ],
)
def test_a_size_takes_its_unit_from_its_columns_name(shell, name, size, hours):
    shell.write("t.csv", f"start,{name} / 2025-07-01 08:00,{size}")
    for box in [f"start+{name}", "1+2"]:
        shell(f"build t.csv --box '{box}' --time 0=hour -o g.npz")
        assert shell.numbers("query g.npz :") == [hours]
    assert ndsegtree.build(pd.read_csv("t.csv"), f"start+{name}", time="0=hour").sum() == hours


@pytest.mark.parametrize("name", ["length", "min_stay", "m", "d", "hours_or_days"])
def test_a_size_with_no_unit_asks_for_one(shell, name):
    shell.write("t.csv", f"start,{name} / 2025-07-01 08:00,90")
    shell.refuses(f"build t.csv --box start+{name} --time 0=hour --skip-bad-rows", "--size-unit")


@pytest.mark.parametrize(
    ("dates", "options", "first"),
    [
        (["13.07.2025"], {}, "2025-07-13"),
        (["13.07.25"], {}, "2025-07-13"),
        (["7/13/25 8:00"], {"date_order": "mdy"}, "2025-07-13"),
        (["7/13/25 8:00"], {}, "2025-07-13"),
        (["13-Jul-25"], {}, "2025-07-13"),
        (["01/01/2025"] * 500 + ["02/01/2025"] * 9000 + ["13/01/2025"], {}, "2025-01-01"),
        (["02/01/2025"] * 9000 + ["02/13/2025"], {}, "2025-02-01"),
    ],
)
def test_a_column_whose_dates_allow_one_order_has_that_order(shell, dates, options, first):
    flags = "".join(f"--date-order {order}" for order in options.values())
    shell(f"build - --box t --time t=day {flags} -o g.npz", "\n".join(["t", *dates]).encode())
    for grid in [
        ndsegtree.load("g.npz"),
        ndsegtree.build({"t": dates}, "t", time="t=day", **options),
    ]:
        assert busy(grid)[0].startswith(first) and len(grid) <= 13 and grid.sum() == len(dates)


@pytest.mark.parametrize(
    ("dates", "cause"),
    [
        ("01/02/2025 / 03/04/2025", "--date-order"),
        ("25/07/13", "--date-order"),
        ("13/02/2025 / 02/13/2025", "another order"),
    ],
)
def test_dates_that_allow_two_orders_or_none_are_refused(shell, dates, cause):
    shell.write("t.csv", f"t / {dates}")
    shell.refuses("build t.csv --box t --time t=day --skip-bad-rows", cause)


def test_a_night_shift_wraps_round_the_day(shell):
    shell.write("t.csv", "s,e / 22:00,06:00")
    shell("build t.csv --box s:e --time s=hour --wrap s -o g.npz")
    assert shell("query g.npz : 23:00 05:00 06:00") == "8 1 1 0"
    assert ndsegtree.build("t.csv", "s:e", time="s=hour@06:00", wrap="s")[16:].sum() == 8


def test_a_workbooks_midnight_and_its_own_epoch(shell):
    book = openpyxl.Workbook()
    book.active.append(["s", "e"])
    book.active.append([22 / 24, 1])
    for cell in book.active[2]:
        cell.number_format = "h:mm"
    book.save("shifts.xlsx")
    assert busy(ndsegtree.build("shifts.xlsx", "s:e", time="s=hour"))[0].endswith("22:00:00")
    assert ndsegtree.build("shifts.xlsx", "s:e", time="s=hour").sum() == 2

    book = openpyxl.Workbook()
    book.epoch = CALENDAR_MAC_1904
    book.active.append(["t"])
    book.active.append([(datetime.date(2025, 7, 1) - datetime.date(1904, 1, 1)).days])
    book.save("mac.xlsx")
    shell("build mac.xlsx --box t --time t=day --time-format excel -o g.npz")
    assert shell("query g.npz --op argmax :") == "2025-07-01"


@pytest.mark.parametrize(("unit", "days"), [("D", 32), ("W", 35), ("M", 59), ("Y", 365)])
def test_numpys_weeks_months_and_years_are_whole(unit, days):
    table = {
        "s": np.array(["2025-01-02", "NaT"], "M8[D]").astype(f"M8[{unit}]"),
        "e": np.array(["2025-02-02", "NaT"], "M8[D]").astype(f"M8[{unit}]"),
    }
    with pytest.warns(UserWarning, match="skipped 1"):
        grid = ndsegtree.build(table, "s:e", time="s=day", ends="inclusive", skip_bad_rows=True)
    assert grid.sum() == days
