"""Times as text, of which most rows are read by their time of day alone."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import ddbnirl_gym as dg
from ddbnirl_gym.io import dates

LAYOUTS = [
    "%m/%d/%Y %I:%M:%S.%f %p",
    "%d.%m.%Y %H:%M:%S,%f",
    "%Y/%m/%d %H:%M:%S.%f +0100",
    "%d %b %Y %H:%M:%S.%f",
    "%-m/%-d/%Y %-I:%M:%S.%f %p",
    "%B %-d, %Y %-H:%M:%S.%f",
    "%Y-%m-%d %H:%M:%S.%f UTC",
]
MILLISECONDS = [0, 1, 250, 1000, 59_000, 3_600_000, 39_600_000, 10**10, -1000, -3_600_000]
STEPS = st.lists(st.sampled_from(MILLISECONDS), max_size=40)


def moments(steps):
    """From the last hour of a year, by these milliseconds."""
    return pd.Timestamp("2023-12-31 23:59:58") + pd.to_timedelta(np.cumsum([0, *steps]), "ms")


@given(layout=st.sampled_from(LAYOUTS), steps=STEPS, trimmed=st.booleans(), plain=st.booleans())
def test_each_row_has_the_time_that_was_written(layout, steps, trimmed, plain):
    times = moments(steps)
    cells = pd.Series(times.strftime(layout), dtype=object if plain else None)
    if trimmed:
        cells = cells.str.replace(r"(?<=\d[.,]\d)0+\b(?![.:])| 0(?=\d:)", " ", regex=True)
    np.testing.assert_array_equal(dates.seconds(cells, None), (times - times.min()).total_seconds())


@given(steps=STEPS)
def test_a_date_and_a_time_in_two_columns(steps):
    times = moments(steps)
    days, cells = (pd.Series(times.strftime(layout)) for layout in ("%d/%m/%Y", "%H:%M:%S.%f"))
    expected = (times - times.min()).total_seconds()
    np.testing.assert_array_equal(dates.seconds(cells, None, days), expected)


@pytest.mark.parametrize("layout", [*LAYOUTS, "%-m/%-d/%y %-H:%M"])
def test_a_few_rows_a_day_are_parsed_however_sparse_the_fixes(layout, monkeypatch):
    minutes = np.tile(np.arange(0, 20 * 1440, 60), 20) + np.arange(9600) % 47
    cells = pd.Series((pd.Timestamp("2024-01-01") + pd.to_timedelta(minutes, "m")).strftime(layout))
    parsed, parse = [], dates._parse
    monkeypatch.setattr(dates, "_parse", lambda c, order: parsed.extend(c) or parse(c, order))
    np.testing.assert_array_equal(dates.seconds(cells, None), 60 * minutes)
    assert len(parsed) <= 6 * 20


@pytest.mark.parametrize(
    ("cells", "expected"),
    [
        (["9:58", "9:59", "10:01"], [0, 1, 3]),
        (["9:58 AM", "9:59 AM", "12:01 PM", "1:00 PM"], [0, 60, 7380, 10920]),
        (["99:59:58", "99:59:59", "100:00:00", "113:00:01"], [0, 1, 2, 46803]),
        (["10:00:05", "10:00:01", "10:00:09"], [0, -4, 4]),
    ],
)
def test_a_time_with_no_date(cells, expected):
    np.testing.assert_array_equal(dates.seconds(pd.Series(cells), None), expected)


def test_times_of_day_run_on_over_midnights_and_blanks():
    cells = pd.Series(moments([1000] * 210_000).strftime("%H:%M:%S")).mask(lambda c: c.index == 2)
    expected = np.where(cells.isna(), np.nan, np.arange(len(cells)))
    np.testing.assert_array_equal(dates.seconds(cells, None), expected)


@pytest.mark.parametrize("cell", ["10:00:7x", "10:61:07 am", "10-00-07 h", "später"])
def test_a_faulty_time_among_good_ones_is_named(cell):
    clock = [f"1/15/2024 10:00:{second:02}" for second in range(20)]
    clock[7] = f"1/15/2024 {cell}"
    with pytest.raises(ValueError, match=r"row 7, column time: .* is not a time"):
        dg.read_recording(pd.DataFrame({"time": clock, "x": range(20), "y": 0}))


@pytest.mark.parametrize(("rate", "mark"), [(25, ":"), (30, ";")])
def test_a_timecode_counts_frames(rate, mark):
    codes = [f"01:59:{57 + n // rate}{mark}{n % rate:02}" for n in range(60)]
    frame = pd.DataFrame({"time": codes, "x": np.arange(60), "y": 1.0})
    np.testing.assert_allclose(dg.read_recording(frame).times, [np.arange(60) / rate], atol=1e-9)


@pytest.mark.parametrize("mark", [":", ";"])
def test_timecodes_on_several_dates_are_not_taken_for_one_day(mark):
    codes = [f"10:00:{n // 25:02}{mark}{n % 25:02}" for n in range(60)]
    days = np.repeat(["2024-01-01", "2024-01-05"], 30)
    with pytest.raises(ValueError, match="is not a time or a date"):
        dg.read_recording(pd.DataFrame({"date": days, "time": codes, "x": range(60), "y": 1.0}))
