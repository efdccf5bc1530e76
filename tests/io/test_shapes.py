"""Numbers within text, of which one cell of each shape is parsed and the others follow."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from tracks import read, walk, write

import ddbnirl_gym as dg
from ddbnirl_gym.io import cells, dates, vectors
from ddbnirl_gym.io.formats.frames import table_of
from ddbnirl_gym.io.options import Options

KINDS = st.sampled_from([object, None, "category"])
LONG = 70_000


def numbers(texts, dtype=None):
    frame = pd.DataFrame({"x": pd.Series(texts, dtype=dtype)})
    return table_of(frame.assign(y=0), "data", "0", Options()).numbers(0)


@given(
    layout=st.sampled_from(["{:,.2f}", "{:+.0f}.", "{:,.9f}", "{!r}", "{:.4E}", " {:08.3f} "]),
    marks=st.sampled_from([",.", ".,", "'.", "\u00a0,"]),
    power=st.integers(-3, 9),
    dtype=KINDS,
)
def test_each_cell_gives_what_float_does_to_the_last_bit(layout, marks, power, dtype):
    plain = [layout.format(v) for v in np.random.default_rng(0).normal(0, 10**power, 200).tolist()]
    texts = [text.translate(str.maketrans(",.", marks)) for text in plain]
    found = numbers([*texts, *[None, "n/a"] * 20], dtype)
    np.testing.assert_array_equal(found, [float(t.replace(",", "")) for t in plain] + [np.nan] * 40)


def test_a_leading_zero_shows_a_decimal_comma_among_cells_of_one_shape():
    np.testing.assert_array_equal(
        numbers(["1,250"] * 50 + ["0,500"] * 50), [1.25] * 50 + [0.5] * 50
    )


def test_the_first_fault_is_named_whatever_its_size_and_however_common():
    texts = ["1,234.5"] * LONG
    texts[65_000:65_100] = ["12.5 mm"] + ["?"] * 99
    with pytest.raises(ValueError, match=r"row 65000, column x: '12.5 mm' is not a number"):
        numbers(texts)


@pytest.mark.parametrize("layout", ["{m:02}:{s:05.2f}", "{m}:{s:06.3f}", "{h}:{n:02}:{s:05.2f}"])
def test_a_clock_of_minutes_and_seconds(layout):
    times = np.arange(0, 9000, 1.25)
    texts = [
        layout.format(h=int(t // 3600), n=int(t // 60 % 60), m=int(t // 60), s=t % 60)
        for t in times
    ]
    texts[0], times[0] = "", np.nan
    np.testing.assert_array_equal(dates.seconds(pd.Series(texts), None), times - 1.25)


@pytest.mark.parametrize(
    ("names", "layouts"),
    [
        (["x", "y"], ["{0:,.2f}", "{1:,.2f}"]),
        (["position"], ["array([{0:.2f}, {1:.2f}], dtype=float32)"]),
    ],
)
def test_few_cells_of_a_long_column_are_parsed(names, layouts, monkeypatch):
    calls, path = [], (walk(0, LONG) * 1000).round(2)
    for module, name in ((cells, "numeral"), (vectors, "_entries")):
        work = getattr(module, name)
        monkeypatch.setattr(module, name, lambda *a, work=work: calls.append(a) or work(*a))
    columns = [[layout.format(*row) for row in path.tolist()] for layout in layouts]
    recording, _ = read(pd.DataFrame(dict(zip(names, columns, strict=True))))
    np.testing.assert_array_equal(recording.points[0], path)
    assert len(calls) < 100


@given(dtype=KINDS, others=st.lists(st.integers(0, 59), max_size=5))
def test_vectors_may_be_written_in_several_ways_within_a_column(dtype, others):
    path = walk(0)
    texts = [repr(row) for row in path.round(3)]
    for row, layout in zip(others, ["[{},{}]", "(np.float64({}), {})", "[{}\n {}]"], strict=False):
        texts[row] = layout.format(*path[row].round(3))
    recording = dg.read_recording(pd.DataFrame({"position": pd.Series(texts, dtype=dtype)}))
    np.testing.assert_array_equal(recording.points[0], path.round(3))


@pytest.mark.parametrize(
    "box",
    [
        *("tensor({})", "tensor({}, device='cuda:0')", "tensor([{}], grad_fn=<AddBackward0>)"),
        *(
            "[{}]",
            "[[ {}]]",
            "array({}, dtype=float32)",
            "np.float64({})",
            "Array({}, dtype=float32)",
        ),
    ],
)
@pytest.mark.parametrize("units", [[], ["[1],[m]"]])
def test_a_single_number_as_python_prints_it(tmp_path, either_way, box, units):
    path = walk(0) - walk(0)[30]
    frame = pd.DataFrame(path).map(box.format)
    rows = frame.to_csv(index=False, header=False).splitlines()
    recording, said = read(write(tmp_path, "x,y", *units, *rows))
    np.testing.assert_equal((recording.points, said), ([path], ""))
