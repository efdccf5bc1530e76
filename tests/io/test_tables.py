import tempfile
import warnings
from datetime import datetime, timedelta
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from tracks import read

import ddbnirl_gym as dg
from ddbnirl_gym.io import formats

HEADERS = [
    ["episode", "time", "x", "y"],
    ["Trial", "t", "X", "Y"],
    [" TRIAL ", "Timestamp", "x (m)", "y [m]"],
    ["episode_id", "time_s", "pos_x", "pos_y"],
]
CLOCKS = [
    lambda t: str(t),
    lambda t: (datetime(2026, 2, 28, 23, 59, 59) + timedelta(seconds=t)).isoformat(),
    lambda t: (datetime(2026, 3, 25, 8) + timedelta(seconds=t)).strftime("%d/%m/%Y %H:%M:%S.%f"),
]


def written(folder, text, encoding="utf-8"):
    path = Path(folder) / "data.csv"
    path.write_bytes(text.encode(encoding))
    return path


@settings(max_examples=300)
@given(
    points=st.lists(st.tuples(*[st.integers(-99999, 99999)] * 2), min_size=4, max_size=12),
    header=st.sampled_from(HEADERS),
    clock=st.sampled_from(CLOCKS),
    names=st.sampled_from([("0", "1"), ("3.0", "4.0"), ("Zoë", "naïve"), ("#1", "#2")]),
    dialect=st.sampled_from(
        [(",", "."), ("\t", "."), (";", ","), (";", "."), ("\t", ","), ("|", ".")]
    ),
    encoding=st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]),
    ending=st.sampled_from(["\n", "\r\n", "\r"]),
    preamble=st.sampled_from([[], ["Arm, session 3"], ["# rate: 4 Hz", "# x, y in m", ""]]),
    index=st.booleans(),
    extra=st.booleans(),
    blanks=st.booleans(),
)
def test_a_table_reads_the_same_however_it_was_saved(
    points, header, clock, names, dialect, encoding, ending, preamble, index, extra, blanks
):
    points, (delimiter, decimal) = np.array(points) / 10_000, dialect
    rows = [[""] * index + header + ["remark"] * extra]
    for number, point in enumerate(points):
        time = clock(number / 4).replace(".", decimal)
        cells = [
            names[number >= 2],
            time,
            *(f"{value:.4f}".replace(".", decimal) for value in point),
        ]
        rows += [[str(number)] * index + cells + ["ok"] * extra] + [[""] * 4] * blanks
    text = ending.join(preamble + [delimiter.join(row) for row in rows])
    with tempfile.TemporaryDirectory() as folder, warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*Windows-1252")
        recording = dg.read_recording(written(folder, text, encoding))
    assert recording.names == [name.removesuffix(".0") for name in names]
    np.testing.assert_allclose(np.vstack(recording.points), points)
    np.testing.assert_allclose(np.concatenate(recording.times), np.arange(len(points)) / 4)


@pytest.mark.parametrize(
    "text",
    [
        "x y\n1.5  2\n3 4000\n",
        "# x y\n1.5e0 2\n3 4e3\n",
        "1.5,2\n3,4000\n",
        "x y\n1,5 2\n3 4000\n",
        "x  y\n  1.5 \t2 \r\n \n\t3   4000  \n",
        'x,y\n"1,5",2\n3,4000\n',
        "sep=;\nx;y\n1,5;2\n3;4.000,0\n",
        'x,y\n1.5,2\n3,"4,000.0"\n',
        "x,y\nm,m\n1.5,2\n3,4000\n",
        "x,y,\n1.5,2,\n# a pause\n3,4000,\n",
        '"x" "y"\n"1" 1.5 2\n"2" 3 4000\n',
    ],
)
def test_more_ways_to_write_two_points(tmp_path, text):
    assert dg.read_recording(written(tmp_path, text)).points[0].tolist() == [[1.5, 2], [3, 4000]]


@pytest.mark.parametrize(
    ("text", "message", "cure"),
    [
        ("x\ty\n1,234\t2\n3,456\t4\n", "row 2, column x.*--decimal", {"decimal": ","}),
        (
            "t,x,y\n01/02/2026,1,2\n02/02/2026,3,4\n",
            "row 3, column t.*--date-order",
            {"date_order": "dmy"},
        ),
        ("t,timestamp,x,y\n0,5,1,2\n1,6,3,4\n", "could each be the time.*--time", {"time": "t"}),
        ("u,v,w\n1,2,3\n4,5,6\n", r"\(u, v, w\).*--columns", {"columns": ("u", "w")}),
        ("1,2,3\n4,5,6\n", "no header.*--columns", {"columns": (1, 2)}),
        ("of,t,x,y\na,0,1,2\na,1,1,2\nb,0,3,4\n", "row 4, column t.*--episode", {"episode": "of"}),
        ("x y\n0.5 2\n0.25, 3\n", "row 3, column x: '0.25,' is not a number", None),
        ("x,y\n1,2\n3,oops\n", "row 3, column y: 'oops' is not a number", None),
        (f"x,y\n1,2\n3,{'o' * 500}\n", r"y: 'o{,20}\.\.\.o{,20}' is not a number", None),
        ("x,y\n1,oops\n1,2\n3,4\n", "row 2, column y: 'oops' is not a number", None),
        ("x,y\n1,2\n3,4\n5,6\nMean,4\n", "row 5, column x: 'Mean' is not a number", None),
        ("t,x,y\n0,1,2\ninf,3,4\n", "row 3, column t", None),
        ("x,y\n1,2\n3,5,4\n5,6\n", "row 3: 3 values for 2 columns", None),
        ("episode,x,y\na,1,2\n,3,4\n", "row 3, column episode", None),
        ("episode,x,y\na,1,2\na,1,3\nTotal,2,5\n", "row 4, column episode: 'Total'", None),
        ("x,y\n", "no rows of data", None),
        ("", "no rows of data", None),
    ],
)
def test_what_is_unclear_names_the_place_and_the_flag(tmp_path, text, message, cure):
    path = written(tmp_path, text)
    with pytest.raises(ValueError, match=f"data.csv.*{message}"):
        dg.read_recording(path)
    if cure:
        assert len(dg.read_recording(path, **cure).points[0]) == 2


@pytest.mark.parametrize("delimiter", ",; ")
@pytest.mark.parametrize("oddity", ["", "# a pause", "x{0}y{0}trial", "1{0}2{0}Zoë"])
def test_a_long_file_reads_like_a_short_one(tmp_path, monkeypatch, delimiter, oddity):
    lines = ["Day 2", "", "x,y,trial", *(f"{n / 8},{n},a" for n in range(2000)), "NaN,NaN,a"]
    lines.insert(1900, oddity.format(","))
    path = written(tmp_path, "\r\n".join(lines).replace(",", delimiter), "cp1252")
    short, notes = read(path)
    monkeypatch.setattr(formats.text, "_SHORT", 0)
    monkeypatch.setattr(formats.text, "_BYTES_TO_JUDGE_BY", 5000)
    np.testing.assert_equal((vars(read(path)[0]), read(path)[1]), (vars(short), notes))
    np.testing.assert_array_equal(short.points[0][:, 1], [*range(2000), np.nan])
    assert "row 2005" in notes


@pytest.mark.parametrize("delimiter", ",; ")
@pytest.mark.parametrize("footer", ["The log ends here", "-----\n\nSamples:,40\n# bye\n"])
def test_a_footer_is_left_out_with_a_note(tmp_path, either_way, delimiter, footer):
    rows = "".join(f"12:00:{n:02},{n},1\n" for n in range(40))
    recording, notes = read(written(tmp_path, f"t,x,y\n{rows}\n{footer}".replace(",", delimiter)))
    assert recording.points[0].tolist() == [[n, 1] for n in range(40)]
    assert f"from row 43 on: '{footer[:5]}" in notes


@pytest.mark.parametrize("last", ["test,0,1,", "test,0,1,,", '1,9,1,"done\nat last"'])
def test_last_rows_with_words_are_no_footer(tmp_path, last):
    rows = "".join(f"1,{n},1,{',' * (n % 2)}\n" for n in range(9))
    recording, notes = read(written(tmp_path, f"trial,x,y,note\n{rows}{last}\n"))
    assert sum(map(len, recording.points)) == 10
    assert "left out" not in notes


@pytest.mark.parametrize(
    ("header", "row", "summary"),
    [
        ("t,x,y", "{0},{0},1", "Mean,19.5,1\nStd. dev.,11.7,0\n"),
        ("t,x,y", "{0},{0},1", "\nStatistics\ncount,40,40\nmax,39,1\n"),
        (" ,Label,X,Y", "{0},,{0},1", "41,Mean,19.5,1\n42,SD,11.7,0\n43,Min,0,1\n44,Max,39,1\n"),
        ("picture,x,y", "img{0},{0},1", "Average:,19.5,1\n"),
        ("episode,x,y", "Max,{0},1", "Total,780,40\n"),
        ("x,y,label", "{0},1,", "19.5,1,Mean\n"),
        ("episode,x,y", "Max,{0},1", ""),
        ("progress,x,y", "{0}%,{0},1", ""),
    ],
)
def test_rows_that_sum_a_table_up_are_no_samples(tmp_path, either_way, header, row, summary):
    rows = "\n".join(map(row.format, range(40)))
    recording, notes = read(written(tmp_path, f"{header}\n{rows}\n{summary}"))
    assert [path.tolist() for path in recording.points] == [[[n, 1] for n in range(40)]]
    assert ("left out the text from row 4" in notes) == bool(summary)


def test_gaps_are_reported(tmp_path):
    rows = "".join(f"{t},{'' if t == 3 else t},0\n" for t in [*range(8), *range(30, 36)])
    with pytest.warns(UserWarning, match="2 gaps .*csv, rows 4 to 6; rows 9 to 10"):
        dg.read_recording(written(tmp_path, "t,x,y\n" + rows))


def test_a_code_page_can_be_named(tmp_path):
    path = written(tmp_path, "trial,x,y\nмышь,1,2\nмышь,3,4\n", "cp1251")
    with pytest.warns(UserWarning, match="--encoding"):
        dg.read_recording(path)
    assert dg.read_recording(path, encoding="cp1251").names == ["мышь"]


@pytest.mark.parametrize(
    ("text", "states", "actions"),
    [
        ("obs,act\n3.0,1.0\n4.0,0.0\n", [[3, 4]], [[1, 0]]),
        ("state,action\n3,1\n4,0\n3,\n", [[3, 4, 3]], [[1, 0]]),
        ("s,a,next_state\n3,1,4\n4,0,3\n", [[3, 4, 3]], [[1, 0]]),
        ("state\n3\n4\n", [[3, 4]], None),
        ("trial;state\nb;1\na;5\nb;2\na;6\n", [[1, 2], [5, 6]], None),
    ],
)
def test_discrete_tables(tmp_path, text, states, actions):
    demos = dg.read_demonstrations(written(tmp_path, text))
    assert [path.tolist() for path in demos.states] == states
    assert (demos.actions and [chosen.tolist() for chosen in demos.actions]) == actions


def test_a_lost_state_splits_its_episode(tmp_path):
    with pytest.warns(UserWarning, match="1 gap .* before row 5"):
        demos = dg.read_demonstrations(written(tmp_path, "step,state\n0,1\n1,2\n2,NA\n3,7\n4,8\n"))
    assert [path.tolist() for path in demos.states] == [[1, 2], [7, 8]]


def test_a_fractional_state_names_its_row(tmp_path):
    with pytest.raises(ValueError, match=r"row 3, column state: 2\.5 is not a whole number"):
        dg.read_demonstrations(written(tmp_path, "state\n1\n2.5\n"))


def test_transition_tables(tmp_path):
    text = "state,action,next state,prob\n0,0,1,0.25\n0,0,0,0.75\n"
    with pytest.warns(UserWarning, match="first state 1, action 0; they stay in place"):
        assert dg.read_transitions(written(tmp_path, text)).dense().tolist() == [
            [[0.75, 0.25]],
            [[0, 1]],
        ]
    with pytest.raises(
        ValueError, match=r"data\.csv: state 0, action 0: the probabilities sum to 1\.5"
    ):
        dg.read_transitions(written(tmp_path, text + "0,0,1,0.5\n1,0,1,1\n"))


def test_none_is_a_blank_among_measurements_and_a_name_elsewhere(tmp_path):
    rows = [f"{name},{n}.5,{n}.25" for name in ("Nat", "None") for n in range(5)]
    rows[2] = "Nat,None,None"
    with pytest.warns(UserWarning, match="rows 3 to 5"):
        recording = dg.read_recording(written(tmp_path, "\n".join(["episode,x,y", *rows]), "utf-8"))
    assert recording.names == ["Nat", "None"]
    np.testing.assert_array_equal(recording.points[0][:, 0], [0.5, 1.5, np.nan, 3.5, 4.5])


@pytest.mark.parametrize("remark", ["{}", "# second run,after,a break"])
@pytest.mark.parametrize(
    ("header", "row"),
    [
        ("time,x,y", '0:{0:02},"1,2{0:02}.5","2,3{0:02}.5"'),
        ("time,lat,lon", "0:{0:02},52.0{0:02}N,13E"),
    ],
)
def test_a_long_file_all_of_text_may_hold_remarks(tmp_path, monkeypatch, header, row, remark):
    lines = [header, *map(row.format, range(40))]
    clean = dg.read_recording(written(tmp_path, "\n".join(lines)))
    lines.insert(20, remark.format(header))
    monkeypatch.setattr(formats.text, "_SHORT", 0)
    np.testing.assert_equal(
        vars(dg.read_recording(written(tmp_path, "\n".join(lines)))), vars(clean)
    )
