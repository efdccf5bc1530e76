import datetime
import importlib.util
import pickle
import zipfile

import h5py
import numpy as np
import openpyxl
import pandas as pd
import pytest
from problems import REAL_DATA, needs_real_data
from tracks import TIMES, crowd, lost, read, walk

import ddbnirl_gym as dg
from ddbnirl_gym.problem import limits

THREE = [walk(seed) for seed in range(3)]


def workbook(path, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(list(row))
    book.save(path)


def as_excel(path):
    workbook(path, tracks=[["Arena", 1], [], [*crowd(who="id")], *crowd().to_numpy().tolist()])


def as_sheets(path):
    sheets = {f"s{n}": [["x", "y"], *points.tolist()] for n, points in enumerate(THREE)}
    workbook(path, about=[["Made by"], ["a tracker"]], counts=[["n", "m"], [1, 2]], **sheets)


def as_vectors(path):
    frame = crowd(who="episode_index", t="timestamp")
    frame["action"] = list(-frame[["y", "x"]].to_numpy())
    frame["observation.state"] = list(frame[["x", "y"]].to_numpy())
    frame["observation.image"] = [{"bytes": b"\0", "path": "a.png"}] * len(frame)
    frame.drop(columns=["x", "y"]).to_parquet(path)


def as_groups(path):
    with h5py.File(path, "w") as file:
        for number, points in zip((2, 10, 11), THREE, strict=True):
            demo = file.create_group(f"data/demo_{number}")
            demo["obs/eef_pos"], demo["next_obs/eef_pos"] = points, points + 1
            demo["obs/eef_vel_lin"], demo["obs/joint_pos"] = -points, np.ones((60, 7))
            demo["obs/image"], demo["dones"] = np.zeros((60, 8, 8, 3), np.uint8), TIMES > 2.9
            demo["actions"], demo["states"] = np.ones((60, 7)), np.ones((60, 9))
        file["mask/train"] = [b"demo_2"]
        file["elsewhere"] = h5py.ExternalLink("other.h5", "/")


def as_records(path):
    with h5py.File(path, "w") as file:
        file["estimates"] = crowd(who="obj_id").to_records(index=False)
        file["log"] = np.zeros(2, [("code", int)])


def as_axes(path):
    with h5py.File(path, "w") as file:
        tracks = np.array([np.stack([-points, points]) for points in THREE])
        file["tracks"], file["node_names"] = tracks.transpose(0, 3, 1, 2), [b"tail", b"head"]
        file["point_scores"] = np.ones((3, 2, 60))


def as_mat_7_3(path):
    with h5py.File(path, "w", userblock_size=512) as file:
        cells = [file.create_dataset(f"#refs#/{n}", data=p.T).ref for n, p in enumerate(THREE)]
        file.create_dataset("data", data=np.array([cells], h5py.ref_dtype))
        file["dt"], file["note"] = [[0.05]], np.array([[*b"hello"]], np.uint16).T
        file["note"].attrs["MATLAB_class"] = np.bytes_(b"char")
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file")


WRITERS = [
    ("a.xlsx", as_excel),
    ("b.xlsx", as_sheets),
    ("a.parquet", lambda path: crowd(who="id").set_index("id").to_parquet(path)),
    ("b.parquet", as_vectors),
    ("a.hdf5", as_groups),
    ("a.h5", as_records),
    ("b.h5", as_axes),
    ("a.mat", as_mat_7_3),
]


@pytest.mark.parametrize(("name", "write"), WRITERS)
def test_each_container_whole_damaged_and_without_the_extra(tmp_path, monkeypatch, name, write):
    write(path := tmp_path / name)
    point = "head" if write is as_axes else None
    np.testing.assert_array_equal(read(path, point=point)[0].points, THREE)
    path.write_bytes(path.read_bytes()[: path.stat().st_size // 2])
    with pytest.raises(ValueError, match=f"{name} cannot be read, and may be damaged"):
        dg.read_recording(path)
    write(path)
    found = importlib.util.find_spec
    missing = ("h5py", "pyarrow", "python_calamine")
    monkeypatch.setattr(importlib.util, "find_spec", lambda n: None if n in missing else found(n))
    with pytest.raises(ValueError, match=r"^reading .* the `formats` extra"):
        dg.read_recording(path)


def test_a_key_chooses_a_sheet_or_an_array(tmp_path):
    as_sheets(tmp_path / "a.xlsx")
    np.testing.assert_array_equal(
        dg.read_recording(tmp_path / "a.xlsx", key="s1").points, THREE[1:2]
    )
    as_groups(tmp_path / "a.h5")
    for key in (
        "next_obs/eef_pos",
        "data/demo_*/next_obs/eef_pos",
        "/data/demo_2/next_obs/eef_pos",
    ):
        assert dg.read_recording(tmp_path / "a.h5", key=key).points[0][0, 0] == THREE[0][0, 0] + 1


def test_dates_and_dashes_in_a_sheet(tmp_path):
    start = datetime.datetime(2026, 1, 2, 3, 4, 5)
    rows = [[start + datetime.timedelta(seconds=n), *xy] for n, xy in enumerate(THREE[0].tolist())]
    rows[4][1:] = "-", "-"
    workbook(
        tmp_path / "a.xlsx", a=[["Fix time", "X center", "Y center"], [None, "cm", "cm"], *rows]
    )
    recording, notes = read(tmp_path / "a.xlsx")
    assert lost(recording) == [4] and "rows 6 to 8" in notes
    np.testing.assert_allclose(recording.times[0], range(60), atol=2e-3)


def compressed_hdf5(path):
    with h5py.File(path, "w") as file:
        file.create_dataset("xy", (10**9, 2), float, compression="gzip")


def far_cell(path):
    book = openpyxl.Workbook()
    book.active["A1"] = book.active["XFD100000"] = 1
    book.save(path)


@pytest.mark.parametrize(
    ("name", "write"),
    [
        ("a.h5", compressed_hdf5),
        ("a.parquet", lambda path: pd.DataFrame({"x": np.zeros(10**5)}).to_parquet(path)),
        ("a.xlsx", lambda path: workbook(path, a=[[0, 0]] * 3000)),
        ("b.xlsx", far_cell),
    ],
)
def test_what_unpacks_past_the_limit_is_refused(tmp_path, monkeypatch, name, write):
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 10**5)
    write(tmp_path / name)
    assert (tmp_path / name).stat().st_size < 10**5
    with pytest.raises(ValueError, match="once unpacked"):
        dg.read_recording(tmp_path / name)


@pytest.mark.parametrize("layout", ["fixed", "table"])
def test_frames_of_pandas_are_read_without_unpickling(tmp_path, monkeypatch, layout):
    pytest.importorskip("tables")
    columns = pd.MultiIndex.from_product([["net"], ["nose", "tail"], ["x", "y"]])
    pd.DataFrame(np.hstack(THREE[:2]), columns=columns).to_hdf(
        tmp_path / "a.h5", key="df", format=layout
    )
    flat = crowd(who="id").assign(t=lambda frame: pd.to_datetime(frame["t"], unit="s"))
    flat.to_hdf(tmp_path / "b.h5", key="df", format=layout)
    monkeypatch.delattr(pickle, "loads")
    np.testing.assert_array_equal(read(tmp_path / "a.h5", point="tail")[0].points, THREE[1:2])
    recording = dg.read_recording(tmp_path / "b.h5")
    np.testing.assert_array_equal(recording.points, THREE)
    np.testing.assert_allclose(recording.times[2], TIMES, atol=1e-6)


@pytest.mark.filterwarnings("ignore::pandas.errors.PerformanceWarning")
def test_pickled_parts_of_a_frame_need_the_flag(tmp_path):
    pytest.importorskip("tables")
    crowd(who="id").astype({"id": str}).to_hdf(tmp_path / "a.h5", key="df")
    crowd(who="id").to_hdf(tmp_path / "b.h5", key="df", format="table")
    with h5py.File(tmp_path / "b.h5", "r+") as file:
        code = b"cbuiltins\nlist\n((Vvalues_block_0\nVvalues_block_1\nttR."
        file["df"].attrs["values_cols"] = np.bytes_(code)
    for name in ("a.h5", "b.h5"):
        with pytest.raises(ValueError, match="--allow-pickle"):
            dg.read_recording(tmp_path / name)
        np.testing.assert_array_equal(read(tmp_path / name, allow_pickle=True)[0].points, THREE)


@pytest.mark.parametrize(
    ("name", "text", "kind"),
    [
        ("a.gpx", "", "GPX"),
        ("a.txt", '<?xml version="1.0"?>\n<gpx>', "GPX"),
        ("a.dat", '{"x": [1, 2]}', "JSON"),
        ("a.nc", "CDF\x01\0", "classic NetCDF"),
        ("a.zip", None, "ZIP"),
    ],
)
def test_another_format_is_named(tmp_path, name, text, kind):
    with zipfile.ZipFile(tmp_path / name, "w") as archive:
        archive.writestr("a.csv", "x,y")
    if text is not None:
        (tmp_path / name).write_text(text)
    with pytest.raises(ValueError, match=f"holds {kind}, a format that is not read"):
        dg.read_recording(tmp_path / name)


@needs_real_data
def test_a_real_export_of_motion_capture():
    runs = sorted(REAL_DATA.glob("pick-and-place/*.tsv"))
    recording = read(runs, point="Hand top", dimensions="all")[0]
    assert len(recording) == 9 and recording.points[0][0].tolist() == [373.477, 249.861, -421.439]
