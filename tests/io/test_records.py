"""One crowd, in the many types and encodings that Parquet, HDF5 and NumPy offer."""

import h5py
import numpy as np
import pandas as pd
import pyarrow as pa
import pytest
from pyarrow import parquet
from scipy import io, sparse
from tracks import TIMES, crowd, lost, read, silence, walk

import ddbnirl_gym as dg
from ddbnirl_gym.problem import limits

ROWS = crowd(who="episode").assign(episode=lambda rows: rows["episode"].map("Zoë {}".format))
NAMES, POINTS = ROWS["episode"].tolist(), ROWS[["x", "y"]].to_numpy()
STAMPS = pd.Timestamp("2024-03-01 10:00") + pd.to_timedelta(ROWS["t"], "s").dt.round("ms")
BYTES = [name.encode() for name in NAMES]


def check(source, **options):
    with silence():
        recording = dg.read_recording(source, **options)
    assert recording.names == ["Zoë 1", "Zoë 2", "Zoë 3"]
    np.testing.assert_array_equal(np.vstack(recording.points), POINTS)
    np.testing.assert_allclose(recording.times[2], TIMES, atol=1e-9)


def table(**columns):
    plain = {name: ROWS[name] for name in ROWS if name not in "xy" or "position" not in columns}
    return pa.table(plain | columns)


@pytest.mark.parametrize("encoding", ["PLAIN", "DELTA_BYTE_ARRAY", "DELTA_LENGTH_BYTE_ARRAY"])
def test_text_in_each_encoding_of_parquet(tmp_path, encoding):
    how = {"use_dictionary": False, "column_encoding": {"episode": encoding}}
    parquet.write_table(table(), tmp_path / "a.parquet", **how)
    check(tmp_path / "a.parquet")


def test_text_that_repeats_its_beginning_cannot_unpack_past_the_limit(tmp_path, monkeypatch):
    how = {"use_dictionary": False, "column_encoding": {"note": "DELTA_BYTE_ARRAY"}}
    parquet.write_table(table(note=["a" * 10_000] * 180), tmp_path / "a.parquet", **how)
    monkeypatch.setattr(limits, "MAX_FILE_BYTES", 10**5)
    with pytest.raises(ValueError, match="once unpacked"):
        dg.read_recording(tmp_path / "a.parquet")


@pytest.mark.parametrize("by_pandas", [False, True])
@pytest.mark.parametrize(
    "columns",
    [
        {"x": pa.array(ROWS["x"]).cast(pa.decimal128(9, 5))},
        {"t": STAMPS.dt.time, "date": STAMPS.dt.date},
        {"position": list(POINTS), "tags": [["a", "b"]] * 180},
        {"position": pa.FixedSizeListArray.from_arrays(POINTS.ravel(), 2)},
    ],
    ids=["decimal", "time of day", "list", "array"],
)
def test_the_types_of_arrow(tmp_path, columns, by_pandas):
    if by_pandas:
        table(**columns).to_pandas(types_mapper=pd.ArrowDtype).to_parquet(tmp_path / "a.parquet")
    else:
        parquet.write_table(table(**columns), tmp_path / "a.parquet")
    check(tmp_path / "a.parquet")


def test_a_column_of_many_different_texts(tmp_path):
    path = walk(0, 12_000)
    frame = pd.DataFrame({"x": map(repr, path[:, 0].tolist()), "y": path[:, 1]})
    frame.to_parquet(tmp_path / "a.parquet")
    np.testing.assert_array_equal(dg.read_recording(tmp_path / "a.parquet").points, [path])


@pytest.mark.parametrize("name", ["a.h5", "a.npy"])
@pytest.mark.parametrize(
    "position", [("position", ">f8", 2), ("pos", [("x", "<f8"), ("y", ">f8")])], ids=str
)
def test_records_with_bytes_vectors_or_fields_in_either_byte_order(tmp_path, name, position):
    rows = list(zip(BYTES, STAMPS.astype(str), map(tuple, POINTS), strict=True))
    records = np.array(rows, [("episode", "S9"), ("t", "S30"), position])
    if name == "a.npy":
        np.save(tmp_path / name, records)
    else:
        with h5py.File(tmp_path / name, "w") as file:
            file["log"] = records
    check(tmp_path / name)


def test_arrays_of_bytes_and_of_big_endian_numbers():
    check({"episode": np.array(BYTES), **{n: ROWS[n].to_numpy(">f8") for n in "txy"}})


def test_names_and_dates_beside_a_matrix():
    check({"position": POINTS, "episode": np.array(NAMES), "fix_time": STAMPS.to_numpy()})


def hdf5(path):
    file = h5py.File(path, "w")
    file["episode"], file["t"], file["position"] = NAMES, ROWS["t"], POINTS
    return file


def test_pictures_do_not_count_against_the_limit(tmp_path):
    with hdf5(tmp_path / "a.h5") as file:
        file.create_dataset("wrist_depth", (180, 2000, 2000), "u2", chunks=True)
        file.create_dataset("observations/images/top", (180, 10**7), "u1", chunks=True)
    check(tmp_path / "a.h5")


@pytest.mark.parametrize(("code", "cure"), [(300, "pip install hdf5plugin"), (305, "ptrepack")])
def test_an_unknown_compression_is_no_damage(tmp_path, code, cure):
    with hdf5(tmp_path / "a.h5") as file:
        how = {"chunks": (180,), "compression": code, "allow_unknown_filter": True}
        file.create_dataset("force", (180,), "f4", **how).id.write_direct_chunk((0,), b"abc")
    with pytest.raises(ValueError, match=f"a.h5: /force is compressed .* {cure}"):
        dg.read_recording(tmp_path / "a.h5")


def test_packed_numbers_of_netcdf_and_of_no_other_file(tmp_path):
    packed = np.round((walk(0) - 5) * 1e5).astype(np.int32)
    packed[7] = -32767
    for name in ("a.nc", "a.h5"):
        with h5py.File(tmp_path / name, "w") as file:
            file["position"] = packed
            file["position"].attrs.update(scale_factor=[1e-5], add_offset=[5], _FillValue=[-32767])
    recording = dg.read_recording(tmp_path / "a.nc", keep_all=True)
    assert lost(recording) == [7]
    np.testing.assert_allclose(recording.points[0][8:], walk(0)[8:])
    np.testing.assert_array_equal(read(tmp_path / "a.h5")[0].points[0][8:], packed[8:])


@pytest.mark.parametrize("lengths", [(60, 60, 60), (9, 12) * 10])
@pytest.mark.parametrize("titles", [("t", "x", "y"), ("x", "y"), ("observations", "t")])
def test_a_whole_episode_in_each_row(tmp_path, lengths, titles):
    paths = [walk(seed, length) for seed, length in enumerate(lengths)]
    rows = [
        {"t": TIMES[: len(p)], "x": p[:, 0], "y": p[:, 1], "observations": p.tolist(), "score": 1.5}
        for p in paths
    ]
    (frame := pd.DataFrame(rows)[[*titles, "score"]]).to_parquet(tmp_path / "a.parquet")
    for source in (frame, tmp_path / "a.parquet"):
        recording, said = read(source)
        assert "each row is taken for a whole episode" in said
        assert [p.tolist() for p in recording.points] == [p.tolist() for p in paths]
        assert recording.times[0][1] == (0.05 if "t" in titles else 1)


@pytest.mark.parametrize("titles", [("points", "x", "y"), ("points", "time", "ee_pos")])
def test_lists_beside_a_sample_s_own_place_or_time_are_no_episodes(titles):
    path, seen = walk(0), [np.ones((2 + n % 3, 2)) for n in range(60)]
    columns = {"points": seen, "x": path[:, 0], "y": path[:, 1], "time": TIMES, "ee_pos": [*path]}
    np.testing.assert_array_equal(read(pd.DataFrame(columns)[[*titles]])[0].points, [path])


def test_matlab_s_objects_are_named_and_left_out(tmp_path, monkeypatch):
    plane, path = {"x": walk(0)[:, 0], "y": walk(0)[:, 1]}, tmp_path / "a.mat"
    with h5py.File(path, "w", userblock_size=512) as file:
        file.update(plane | {"time": np.ones((1, 6), np.uint32)})
        file["time"].attrs.update(MATLAB_class=b"datetime", MATLAB_object_decode=3)
    path.write_bytes(b"MATLAB" + path.read_bytes()[6:])
    assert "left out a datetime" in read(path)[1]
    io.savemat(path, {"links": sparse.eye(4)})
    with pytest.raises(ValueError, match="holds no array that can be read"):
        dg.read_recording(path)
    # SciPy reads an object's name and class, and cannot write one.
    opaque = io.matlab.MatlabOpaque(np.array([(b"T", b"MCOS", b"table", 1)], "O,O,O,O"))
    monkeypatch.setattr(io, "loadmat", lambda *_, **__: {"log": plane | {"None": opaque}})
    assert "left out a table" in read(path)[1]


@pytest.mark.parametrize("reader", [dg.read_recording, dg.read_demonstrations])
@pytest.mark.parametrize(
    "data",
    [
        {"x": np.zeros(0), "y": np.zeros(0)},
        np.zeros((3, 0)),
        np.array([["a", "b"]] * 9).reshape(3, 3, 2),
        {"pos": [[1, [2, 3]], [[4, 5], [6]]], "other": [[1, [2]]], "dt": "fast"},
        {"state": np.zeros(9, "f8,f8"), "action": np.zeros(9)},
    ],
    ids=["no rows", "no columns", "texts", "uneven", "records"],
)
def test_what_holds_no_paths_is_refused_in_our_own_words(reader, data):
    with pytest.raises(ValueError, match=r"^the data"):
        reader(data)


def test_a_readme_is_passed_over_and_namesakes_keep_their_folders(tmp_path):
    for name in "ab":
        (folder := tmp_path / name / "day1").mkdir(parents=True)
        crowd(1).to_csv(folder / "track.csv")
    for name in ("README.txt", "notes.txt"):
        (folder / name).write_text("A mouse, on its first day.")
    assert len(dg.read_recording(folder)) == 1
    found = dg.read_recording(sorted(tmp_path.rglob("*.csv")))
    assert found.names == ["a/day1/track", "b/day1/track"]


def test_a_folder_of_folders_points_to_their_files(tmp_path):
    (inner := tmp_path / "data" / "chunk-000").mkdir(parents=True)
    ROWS.to_parquet(inner / "a.parquet")
    with pytest.raises(ValueError, match="give their files, such as ") as refusal:
        dg.read_recording(tmp_path)
    check(str(refusal.value).rpartition("such as ")[2])


def test_tables_with_different_coordinates_are_chosen_by_key():
    tables = {"image": crowd(1), "world": crowd(1).assign(z=np.linspace(0, 1, 60))}
    with pytest.raises(ValueError, match="different kinds of coordinates; choose one with --key"):
        dg.read_recording(tables, dimensions="all")
    assert dg.read_recording(tables, dimensions="all", key="world").axes == ("x", "y", "z")


@pytest.mark.parametrize(
    ("given", "titles"), [([b"north", b"south"], ["north", "south"]), ([7, 7], ["0", "1"])]
)
def test_trajectories_that_netcdf_lays_end_to_end(tmp_path, given, titles):
    paths = [walk(0, 20), walk(1, 40)]
    with h5py.File(tmp_path / "a.nc", "w") as file:
        file["x"], file["y"] = np.vstack(paths).T
        file["rowSize"], file["trajectory"] = [20, 40], given
    recording = dg.read_recording(tmp_path / "a.nc")
    np.testing.assert_equal([recording.points, recording.names], [paths, titles])


def test_a_bare_dimension_of_netcdf_names_no_episodes(tmp_path):
    with h5py.File(tmp_path / "a.nc", "w") as file:
        file["x"], file["y"] = np.moveaxis([walk(0), walk(1)], 2, 0)
        file["trajectory"] = np.zeros(2)
        file["trajectory"].make_scale("This is a netCDF dimension but not a netCDF variable.   2")
    assert dg.read_recording(tmp_path / "a.nc").names == ["0", "1"]


@pytest.mark.parametrize("name", ["trajectory", "traj", "demo", "track", "run"])
@pytest.mark.parametrize("beside", [{}, {"t": TIMES}, {"vel": np.gradient(walk(0), axis=0)}])
def test_an_array_may_be_named_like_an_episode(tmp_path, name, beside):
    np.savez(tmp_path / "a.npz", **{name: walk(0)}, **beside)
    for key in (None, name):
        np.testing.assert_equal(read(tmp_path / "a.npz", key=key)[0].points, [walk(0)])


def test_a_vector_in_a_frame_may_be_named_like_an_episode():
    for cells in (list(walk(0)), list(map(str, walk(0).tolist()))):
        np.testing.assert_equal(read(pd.DataFrame({"trajectory": cells}))[0].points, [walk(0)])


@pytest.mark.parametrize("shape", [(24,), (3, 8)])
def test_actions_are_not_taken_for_the_states(shape):
    states = np.arange(24).reshape(shape)
    arrays = {"trajectory": states, "actions": states % 4}
    with pytest.raises(ValueError, match=r"found no states among .* --state"):
        dg.read_demonstrations(arrays)
    demos = dg.read_demonstrations(arrays, state="trajectory")
    np.testing.assert_equal(demos.states, list(np.atleast_2d(states)))
    np.testing.assert_equal(demos.actions, list(np.atleast_2d(states % 4)))


def test_points_with_their_own_numbers_of_samples_are_listed():
    arrays = dict(
        zip(["mouse_x", "mouse_y", "gaze_x", "gaze_y"], [*walk(0).T, *walk(1, 90).T], strict=True)
    )
    with pytest.raises(ValueError, match=r"several points, as in mouse_x, gaze_x; .* --point"):
        read(arrays)
    np.testing.assert_equal(read(arrays, point="gaze")[0].points, [walk(1, 90)])
