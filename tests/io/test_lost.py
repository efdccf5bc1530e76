import numpy as np
import pandas as pd
import pytest
import slips
from hypothesis import given
from hypothesis import strategies as st
from tracks import TIMES, lost, read, silence, walk

import ddbnirl_gym as dg
from ddbnirl_gym.io.options import Options
from ddbnirl_gym.io.recordings import understand
from ddbnirl_gym.problem import tracking


def frame(points, **more):
    return pd.DataFrame({"x": points[:, 0], "y": points[:, 1], **more})


@given(
    seed=st.integers(0, 99),
    value=st.sampled_from([0, -1, -999, 9999, 65535, np.inf, 1e38]),
    runs=st.lists(st.tuples(st.integers(0, 199), st.integers(1, 40)), min_size=1, max_size=3),
)
def test_sentinels_become_gaps(seed, value, runs):
    true = walk(seed, 200)
    points, wrong = true.copy(), sorted({n for a, b in runs for n in range(a, min(a + b, 200))})
    points[wrong] = value
    recording, notes = read(frame(points))
    true[wrong] = np.nan
    np.testing.assert_array_equal(recording.points[0], true)
    assert value == np.inf or f"dropped {len(wrong)} sample" in notes


@given(seed=st.integers(0, 99), at=st.integers(1, 170), length=st.integers(1, 20))
def test_a_tracker_that_sticks_to_something_else_is_dropped(seed, at, length):
    points = walk(seed, 200)
    jitter = np.random.default_rng(seed).normal(0, 0.002, (length, 2))
    points[at : at + length] = points[at] + (0.7, -0.6) + jitter
    assert lost(read(frame(points))[0]) == list(range(at, at + length))
    assert lost(read(frame(points), keep_all=True)[0]) == []


@pytest.mark.parametrize("seed", range(3))
def test_a_tracker_that_flails_or_hops_between_wrong_places_is_dropped(seed):
    points, rng = walk(seed, 1000), np.random.default_rng(seed)
    wrong = np.arange(50, 950, 100)[:, None] + np.arange(12)
    points[wrong[:3]] += 4 + rng.normal(size=(3, 12, 2))
    points[wrong[3:]] += np.repeat([(2, 1), (-1, 2)], 6, axis=0)
    assert lost(read(frame(points))[0]) == list(wrong.ravel())


@pytest.mark.parametrize("at", [0, 59])
def test_a_stray_fix_at_an_end(at):
    points = walk(0)
    points[at] = 500, 300
    assert lost(read(frame(points))[0]) == [at]


@pytest.mark.parametrize(
    "dash", [[0.3, 1, 2, 2.7, 3, 3], [1, 2, 1, 0], [0.5, 2, 3, 3, 2, 0.5, 0], [3, 3]]
)
def test_a_real_fast_movement_is_kept(dash):
    points = walk(0, 200)
    points[100:, 0] += np.pad(dash, (0, 100 - len(dash)), "edge")
    np.testing.assert_array_equal(read(frame(points))[0].points[0], points)


@pytest.mark.parametrize("mover", [slips.forager, slips.bursts, slips.gaze, slips.pen])
@pytest.mark.parametrize("samples", [40, 150, 3000])
def test_steps_of_all_sizes_are_kept(mover, samples):
    paths = (mover(np.random.default_rng(seed), samples) for seed in range(40))
    assert [seed for seed, path in enumerate(paths) if lost(read(path)[0])] == []


@pytest.mark.parametrize("seed", range(5))
def test_a_far_last_step_is_a_stray_unless_the_mover_has_steps_of_all_sizes(seed):
    steady, jumpy = walk(seed, 150), slips.levy_flight(np.random.default_rng(seed), 150)
    for points in (steady, jumpy):
        points[-1] += 8 * np.ptp(points, axis=0).max()
    assert lost(read(steady)[0]) == [149]
    recording, said = read(jumpy)
    assert lost(recording) == []
    assert "with a jump" in said


@pytest.mark.parametrize("seed", range(5))
def test_a_tracker_that_sticks_is_dropped_from_a_short_path_too(seed):
    points = walk(seed, 41)
    points[12:22] = points[12] + (0.7, -0.6)
    assert lost(read(points)[0]) == list(range(12, 22))


@pytest.mark.parametrize("seed", range(5))
def test_a_slip_stands_out_even_among_long_steps(seed):
    rng = np.random.default_rng(seed)
    gaze = rng.uniform(0, 100, (40, 2)).repeat(15, axis=0) + rng.normal(0, 0.3, (600, 2))
    for points in (gaze, slips.forager(np.random.default_rng(seed), 600)):
        points[307] += np.ptp(points, axis=0)
        assert lost(read(frame(points))[0]) == [307]


def test_a_gaze_that_goes_back_and_forth_is_kept():
    places = np.array([(0, 5), (9, 5), (0, 5), (4, 1)] * 5).repeat(12, axis=0)
    assert lost(read(places + np.random.default_rng(0).normal(0, 0.03, places.shape))[0]) == []


@given(seed=st.integers(0, 99), stay=st.integers(5, 25))
def test_a_gaze_that_comes_back_by_chance_is_kept(seed, stay):
    rng = np.random.default_rng(seed)
    places = rng.uniform(0, 100, (200, 2)).repeat(stay, axis=0)
    assert lost(read(places + rng.normal(0, 0.3, places.shape))[0]) == []


def test_two_jumps_of_a_dithering_mover_need_not_be_there_and_back():
    points = np.random.default_rng(0).normal(size=(300, 2)).cumsum(axis=0)
    points[100:, 0] += 30
    points[128:, 1] += 30
    assert lost(read(points)[0]) == []


def test_resting_at_the_origin_is_no_sentinel():
    there = np.linspace((0, 0), (1, 2), 30)
    with silence():
        assert lost(dg.read_recording(np.vstack([0 * there, there, there[::-1], 0 * there]))) == []


@pytest.mark.parametrize("origin", [0, -1])
@pytest.mark.parametrize("rest", [1, 8])
def test_a_fast_start_from_the_origin_is_kept(origin, rest):
    points = origin + (1 - np.exp(-np.arange(-rest + 1, 100).clip(0) / 3))[:, None] * (2, 1)
    np.testing.assert_array_equal(read(frame(points))[0].points[0], points)


@pytest.mark.parametrize("mover", [slips.forager, slips.levy_flight, slips.bursts])
@pytest.mark.parametrize("end", [0, -1])
def test_episodes_that_begin_or_end_at_the_origin_keep_their_long_steps(mover, end):
    paths = [mover(np.random.default_rng(seed), 60) for seed in range(300)]
    rows = pd.concat(frame(path - path[end], episode=n) for n, path in enumerate(paths))
    recording, said = read(rows)
    assert lost(recording) == []
    assert "may mark lost tracking" in said


def test_a_marker_in_doubt_is_dropped_by_the_advice_or_by_its_like():
    paths = [slips.gaze(np.random.default_rng(seed), 200) for seed in range(6)]
    for path in paths:
        path[0] = 0
    recording, said = read(frame(paths[0]))
    assert lost(recording) == []
    assert "give it to --sentinel" in said
    assert lost(read(frame(paths[0]), sentinel=0)[0]) == [0]
    rows = pd.concat(frame(path, episode=n) for n, path in enumerate(paths))
    assert lost(read(rows)[0]) == list(range(0, 1200, 200))


def test_each_rule_can_be_set():
    points, sure = walk(0), np.where(np.arange(60) // 5 == 2, 0.3, 0.9)
    assert lost(read(frame(points, confidence=sure))[0]) == [10, 11, 12, 13, 14]
    assert lost(read(frame(points, q=sure), likelihood="q")[0]) == [10, 11, 12, 13, 14]
    for off in ({"min_likelihood": 0.2}, {"likelihood": "none"}, {"keep_all": True}):
        assert lost(read(frame(points, confidence=sure), **off)[0]) == []
    assert lost(read(frame(points), sentinel=points[7, 0])[0]) == [7]
    points[30:] += 2
    assert lost(read(frame(points, t=np.arange(60) / 10), max_speed=5)[0]) == [30]
    assert lost(read(frame(points, t=np.arange(60) / 10), max_speed=50)[0]) == []


def test_an_episode_that_was_never_tracked_is_left_out():
    points = np.vstack([walk(0), np.nan * walk(1)])
    recording, notes = read(frame(points, trial=np.repeat(["a", "b"], 60)))
    assert recording.names == ["a"] and "no position: b" in notes


@pytest.mark.parametrize("rate", [7.3, 20, 190])
def test_the_rows_of_another_sensor_are_no_gaps(rate):
    log = frame(walk(0), **{"time (s)": TIMES})
    log.loc[30, ["x", "y"]] = np.nan
    others = pd.DataFrame({"time (s)": np.arange(0.001, TIMES[-1], 1 / rate), "force": 0.5})
    log = pd.concat([log, others]).sort_values("time (s)")
    with pytest.warns(UserWarning, match="^1 gap"):
        reading = understand(log, Options())
    assert "Rate: 20 Hz, a sample every 0.05 s." in reading.summary()
    ((_, before, after),) = tracking.find_gaps(reading.recording)
    assert reading.recording.times[0][[before, after]].tolist() == TIMES[[29, 31]].tolist()
    drawn = np.where(np.arange(60)[:, None] == 30, np.nan, walk(0))
    np.testing.assert_array_equal(tracking.unbroken_paths(reading.recording), [drawn])


@pytest.mark.parametrize("share", [0.1, 0.5, 0.8])
def test_a_tracker_that_often_fails_leaves_gaps(share):
    points, failed = walk(0, 1000), np.random.default_rng(0).random(1000) < share
    failed[[0, -1]] = False
    points[failed] = np.nan
    assert len(tracking.find_gaps(dg.Recording(points))) == np.diff(failed).sum() / 2


@pytest.mark.parametrize("header", [True, False])
@pytest.mark.parametrize("blank", [[20], [9, 30, 31, 44], list(range(20, 35))])
def test_lost_samples_that_leave_nothing_but_a_comma(tmp_path, header, blank):
    points = walk(0)
    points[blank] = np.nan
    frame(points).to_csv(tmp_path / "a.csv", index=False, header=header)
    recording, said = read(tmp_path / "a.csv")
    np.testing.assert_array_equal(recording.points, [points])
    assert "in the tracking" in said


@given(seed=st.integers(0, 999), at=st.integers(2, 58), line=st.sampled_from(["", ","]))
def test_a_blank_line_across_which_the_path_runs_on_is_no_sample(tmp_path_factory, seed, at, line):
    points = walk(seed) + seed % 2 * np.random.default_rng(seed).normal(0, 0.02, (60, 2))
    rows, path = [f"{x},{y}" for x, y in points], tmp_path_factory.mktemp("blank") / "a.csv"
    path.write_text("\n".join(["x,y", *rows[:at], line, *rows[at:]]))
    np.testing.assert_array_equal(read(path, keep_all=True)[0].points, [points])


@pytest.mark.parametrize("rows", [range(10), range(10, 45)])
def test_any_low_number_in_every_coordinate_may_mark_lost_tracking(rows):
    path = walk(0)
    path[rows] = -100
    assert lost(read(pd.DataFrame(path, columns=[*"xy"]))[0]) == list(rows)


@pytest.mark.parametrize(
    ("name", "sure", "unsure", "options"),
    [
        ("confidence", 98, 30, {}),
        ("confidence", 98, 70, {"min_likelihood": 0.8}),
        ("confidence", 98, 70, {"likelihood": "confidence", "min_likelihood": 80}),
        ("detected", True, False, {}),
    ],
)
def test_a_likelihood_in_percent_or_as_a_flag(name, sure, unsure, options):
    frame = pd.DataFrame(walk(0), columns=[*"xy"])
    frame[name] = np.where(frame.index.isin([7, 8]), unsure, sure)
    assert lost(read(frame, **options)[0]) == [7, 8]


def test_a_start_in_the_lowest_corner_is_kept_though_a_long_step_leaves_it():
    path = np.vstack([(-2, -2), np.linspace((0.5, 0.5), (9, 9), 20)])
    assert lost(read(pd.DataFrame(path, columns=[*"xy"]))[0]) == []


def test_an_episode_of_one_lost_row_is_one_gap():
    rows = frame(np.vstack([walk(0), [np.nan] * 2]), episode=[1] * 60 + [2])
    assert "1 gap in the tracking" in read(rows)[1]


def held():
    points, flags = walk(0), np.arange(60) // 10 == 2
    points[flags] = points[19]
    return points, flags


@pytest.mark.parametrize("name", ["lost", "tracking_lost", "isOccluded", "Missing"])
@pytest.mark.parametrize("kind", [bool, int])
def test_a_flag_for_lost_tracking_above_a_held_position(name, kind):
    points, flags = held()
    table = frame(points, **{name: flags.astype(kind)})
    assert lost(read(table)[0]) == [*range(20, 30)]
    assert lost(read(table, likelihood="none")[0]) == []


@pytest.mark.parametrize("name", ["lost", "not_lost"])
def test_a_flag_that_is_chosen_counts_by_its_name(name):
    flags = held()[1] == (name == "lost")
    assert lost(read(frame(walk(0), **{name: flags}), likelihood=name)[0]) == [*range(20, 30)]


@pytest.mark.parametrize(
    "table",
    [
        frame(walk(0), lost=held()[1]),
        frame(walk(0).round(1), lost=held()[1]),
        frame(held()[0], ball_lost=held()[1]),
        frame(np.vstack([walk(0), walk(0)[-1]]), lost=np.arange(61) == 60),
    ],
    ids=["moving", "coarse", "something else", "game over"],
)
def test_other_losses_cost_no_sample(table):
    assert lost(read(table)[0]) == []


@pytest.mark.parametrize("name", ["confidence", "valid"])
def test_a_confidence_that_nobody_filled_in_drops_nothing(name):
    frame = pd.DataFrame(walk(0), columns=[*"xy"]).assign(**{name: 0})
    with silence():
        np.testing.assert_equal(dg.read_recording(frame).points, [walk(0)])
