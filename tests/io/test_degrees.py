"""Longitudes and latitudes, however they were written."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from tracks import TIMES, lost, read, silence, walk, write

import ddbnirl_gym as dg
from ddbnirl_gym.problem.geography import Projection

PATH = walk(0)
DEGREES = (-70.9, 47.3) + PATH / 100


def degrees_in(source, **options):
    with silence():
        recording = dg.read_recording(source, **options)
    return recording.to_degrees(recording.points[0])


@given(latitude=st.floats(-85, 85), longitude=st.sampled_from([-70, 10, 179.9992]))
def test_degrees_become_metres_and_come_back(latitude, longitude):
    along = np.linspace(0, 0.02, 41)
    degrees = np.column_stack([longitude + along.clip(max=0.01), latitude + (along - 0.01).clip(0)])
    degrees[:, 0] = (degrees[:, 0] + 180) % 360 - 180
    frame = pd.DataFrame({"location-lat": degrees[:, 1], "location-long": degrees[:, 0]})
    # The lengths of a degree on WGS 84, by their usual series.
    phi = np.radians(latitude)
    east = 111_412.84 * np.cos(phi) - 93.5 * np.cos(3 * phi)
    north = 111_132.92 - 559.82 * np.cos(2 * phi) + 1.175 * np.cos(4 * phi)
    for source, options in (
        (frame, {}),
        (frame, {"columns": ("location-lat", "location-long")}),
        (frame.to_numpy(), {"geographic": "latlon"}),
    ):
        recording = read(source, **options)[0]
        legs = np.diff(recording.points[0][::20], axis=0)
        np.testing.assert_allclose(np.diag(legs), [east / 100, north / 100], rtol=1e-3)
        np.testing.assert_allclose(recording.to_degrees(recording.points[0]), degrees, atol=1e-9)
    np.testing.assert_array_equal(read(frame, geographic="no", keep_all=True)[0].points[0], degrees)


def test_only_a_projection_takes_the_place_of_degrees():
    def beside(*header):
        frame = pd.DataFrame({"gpslat": 52 + TIMES / 100, "gpslon": 13 + TIMES**2 / 100})
        return read(frame.join(pd.DataFrame(PATH[:, :2], columns=header)))[0].axes

    assert beside("utm-easting", "utm-northing") == ("utm-easting", "utm-northing")
    assert beside("v_lat", "v_lon") == beside("dE", "dN") == ("east (m)", "north (m)")
    with pytest.raises(ValueError, match="2 points: gps, current; choose with --point"):
        beside("current_east", "current_north")


def test_fixes_that_are_none_and_degrees_that_are_none():
    frame = pd.DataFrame({"lat": 52 + TIMES / 100, "lon": 13 + TIMES**2 / 100})
    frame.iloc[5], frame.iloc[9] = (91, 181), (0, 0)
    assert lost(read(frame)[0]) == [5, 9]
    with pytest.raises(ValueError, match="--geographic"):
        dg.read_recording(frame * 10**7)
    assert "may be degrees" in read(frame.iloc[10:].set_axis(["y", "x"], axis=1))[1]


@pytest.mark.parametrize("row", ["{},S,{},E", "{}S,,{}E,", "S {}°,,E {}°,", "-{},S,{},E"])
def test_south_is_negative(tmp_path, row):
    degrees = 30 + PATH[:, :2] / 100
    file = write(tmp_path, "lat,ns,lon,ew", *(row.format(*each) for each in degrees))
    recording = dg.read_recording(file)
    np.testing.assert_allclose(
        recording.to_degrees(recording.points[0]), degrees[:, ::-1] * (1, -1)
    )


@pytest.mark.parametrize(
    ("name", "scale"),
    [
        ("{}_rad", np.pi / 180),
        ("{} [radians]", np.pi / 180),
        ("{}E7", 1e7),
        ("{} (degE7)", 1e7),
        ("gps_{}_1e6", 1e6),
        ("position_{} (semicircles)", 2**31 / 180),
        ("{} (Grad)", 1),
        ("{} of E5", 1),
    ],
)
def test_a_unit_in_the_name_is_converted(name, scale):
    frame = pd.DataFrame(DEGREES * scale, columns=map(name.format, ("longitude", "latitude")))
    np.testing.assert_allclose(degrees_in(frame), DEGREES, rtol=0, atol=1e-9)
    np.testing.assert_array_equal(read(frame, geographic="no")[0].points, [DEGREES * scale])


@pytest.mark.parametrize(
    ("scale", "said", "unit"), [(np.pi / 180, "radians", "rad"), (1e7, "another unit", "e7")]
)
def test_a_unit_that_is_not_named_gets_advice_that_works(scale, said, unit):
    frame = pd.DataFrame(DEGREES * scale, columns=["lon", "lat"])
    with pytest.raises((ValueError, UserWarning), match=f"{said}.* lat_{unit}"):
        degrees_in(frame)
    np.testing.assert_allclose(degrees_in(frame.add_suffix(f"_{unit}")), DEGREES)


@pytest.mark.parametrize(
    "cell",
    [
        "{whole}°{minute:02}′{second:.5f}″{letter}",
        "{letter} {whole}° {minutes:.7f}'",
        "{sign}{whole}:{minute:02}:{second:.5f}",
        "{whole} {minute} {second:.5f} {letter}",
        "{whole:03}{minutes:010.7f}\t{letter}",
    ],
)
@pytest.mark.parametrize("degrees", [DEGREES, (-0.2, -45) + PATH / 100], ids=["west", "zero"])
def test_minutes_and_seconds_are_parts_of_a_degree(tmp_path, cell, degrees):
    def written(value, letters):
        whole, minutes = divmod(abs(value) * 60, 60)
        parts = {"whole": int(whole), "minute": int(minutes), "second": minutes % 1 * 60}
        south = int(value < 0)
        return cell.format(**parts, minutes=minutes, letter=letters[south], sign="-" * south)

    rows = [f"{written(lon, 'EW')}\t{written(lat, 'NS')}" for lon, lat in degrees]
    file = write(tmp_path, "lon\tew\tlat\tns" if "\t" in cell else "lon\tlat", *rows)
    np.testing.assert_allclose(degrees_in(file), degrees, rtol=0, atol=1e-8)


def test_a_cell_that_is_neither_an_angle_nor_missing_is_named():
    frame = pd.DataFrame({"lat": ["47°1'N", "NaN", "no fix"], "lon": "8°3'E"})
    with pytest.raises(ValueError, match="row 2, column lat: 'no fix' is not a number"):
        dg.read_recording(frame)


@pytest.mark.parametrize("reach", [1e-4, 0.99, 1.01, 80])
@pytest.mark.parametrize("centre", [(179.5, -9), (20, 8)])
def test_near_and_far_places_come_back(centre, reach):
    projection = Projection(*centre)
    degrees = centre + reach * np.random.default_rng(0).uniform(-1, 1, (70_000, 2))
    back = projection.to_degrees(projection.to_metres(degrees))
    np.testing.assert_allclose((back - degrees + 180) % 360, 180, rtol=0, atol=1e-11)


def test_a_few_fixes_among_many_blank_rows_are_projected():
    frame = pd.DataFrame({"t": np.arange(30_000), "lon": np.nan, "lat": np.nan})
    frame.iloc[1::500, 1:] = DEGREES
    recording = read(frame)[0]
    np.testing.assert_allclose(recording.to_degrees(recording.points[0][1::500]), DEGREES)


def test_the_letters_may_stand_before_the_numbers(tmp_path):
    rows = [f"W,{-lon},N,{lat}" for lon, lat in DEGREES]
    np.testing.assert_allclose(degrees_in(write(tmp_path, "ew,lon,ns,lat", *rows)), DEGREES)


def test_an_empty_column_is_named_as_that():
    with pytest.raises(ValueError, match="lon and lat hold no position at all"):
        dg.read_recording(pd.DataFrame({"lon": np.nan, "lat": DEGREES[:, 1]}))


def test_a_spreadsheets_error_begins_no_comment(tmp_path):
    rows = [f"{time},47°{time}'N,8°3'E" for time in range(9)]
    with pytest.warns(UserWarning, match="left out 1 row with no time, first row 11"):
        dg.read_recording(write(tmp_path, "time,lat,lon", *rows, "#DIV/0!,47°9'N,8°3'E"))


@pytest.mark.parametrize("start", [-180.1, 359.9])
def test_a_longitude_may_go_on_counting_past_its_end(start):
    degrees = (start, 10) + (PATH - PATH.min(axis=0)) / 2
    found = degrees_in(pd.DataFrame(degrees, columns=["lon", "lat"]))
    np.testing.assert_allclose(found % 360, degrees % 360)


def test_paths_too_wide_for_a_map_get_a_note():
    along = np.linspace(0, 1, 60)
    assert not read(pd.DataFrame({"lon": 20 * along, "lat": 0}))[1]
    assert "reach 3,1" in read(pd.DataFrame({"lon": 58 * along, "lat": 0}))[1]


def test_plain_degrees_win_over_those_of_the_destination():
    frame = pd.DataFrame(DEGREES, columns=["lon", "lat"]).assign(port_lon=5.0, port_lat=50.0)
    np.testing.assert_allclose(degrees_in(frame), DEGREES)


@pytest.mark.parametrize(
    ("name", "order"), [("Approx Lat/Lng", -1), ("latlng", -1), ("longitude_latitude", 1)]
)
def test_the_name_of_a_vector_may_spell_out_its_degrees(name, order):
    cells = [f"{a},{b}" for a, b in DEGREES[:, ::order]]
    np.testing.assert_allclose(degrees_in(pd.DataFrame({"t": TIMES, name: cells})), DEGREES)


def test_a_receiver_with_no_fix_may_still_give_its_height():
    log = pd.DataFrame(DEGREES, columns=["lon", "lat"]).assign(alt=100 + TIMES)
    log.loc[10:49, ["lon", "lat"]] = 0
    assert lost(read(log, dimensions="all")[0]) == list(range(10, 50))


@pytest.mark.parametrize(("across", "noted"), [(1.5, True), (6, False)])
def test_a_plain_x_and_y_may_be_degrees_if_they_span_little_of_their_size(across, noted):
    points = np.column_stack([13 + across * TIMES / 3, 52 + np.sin(TIMES) / 10])
    assert ("may be degrees" in read(pd.DataFrame(points, columns=[*"xy"]))[1]) == noted


def test_a_height_beside_degrees_is_the_third_coordinate():
    frame = pd.DataFrame({"lat": 52 + TIMES / 100, "lon": 13 + TIMES / 90, "height": 30 + TIMES})
    np.testing.assert_equal(read(frame, dimensions="all")[0].points[0][:, 2], 30 + TIMES)


@pytest.mark.parametrize("gravity", [1, 9.81])
def test_the_plain_axes_of_a_tag_s_accelerometer_are_no_position(gravity):
    shaken = gravity * np.random.default_rng(0).normal((0, 0, 1), 0.2, (60, 3))
    fixes = pd.DataFrame(50 + walk(0) / 100, columns=["location-lon", "location-lat"])
    frame = pd.DataFrame(shaken, columns=[*"XYZ"]).join(fixes[::5])
    recording, said = read(frame)
    assert recording.projection and "X, Y, Z are taken for an accelerometer's" in said
    assert read(frame, columns=["X", "Y"])[0].axes == ("X", "Y")


def test_a_drone_that_hovers_at_ten_metres_keeps_its_own_axes():
    frame = pd.DataFrame(walk(0) - walk(0)[0], columns=[*"xy"]).assign(z=10.0)
    frame = frame.assign(lon=13 + frame["x"] / 7e4, lat=52 + frame["y"] / 1e5)
    assert read(frame)[0].axes == ("x", "y")
