import dataclasses
import itertools

import continuous as benchmark
import numpy as np
import pick_and_place
import pytest
import restless
from problems import REAL_DATA, needs_real_data
from protocols import adjusted_rand_index, frechet, robot_task
from scipy.stats import beta, special_ortho_group

import ddbnirl_gym as dg
from ddbnirl_gym.report.free_space import subgoal_table

HOME, A, B, C = CORNERS = np.array([(0, 0, 0), (1, 0, 0.2), (0.8, 1, 0), (0, 0.6, 0.7)])


def reaches(stops, pause=0.5, seed=0, rate=100):
    """Smooth movements of a second each, a little curved, with a pause after each."""
    rng, along = np.random.default_rng(seed), np.arange(rate)[:, None] / rate
    done, parts = 10 * along**3 - 15 * along**4 + 6 * along**5, []
    stops = stops + rng.normal(0, 0.01, np.shape(stops))
    for start, end in itertools.pairwise(stops):
        parts += [
            start + done * (end - start) + np.sin(np.pi * done) * rng.normal(0, 0.03, len(end))
        ]
        parts += [np.tile(end, (round(pause * rate), 1))]
    path = np.vstack(parts)
    return path + rng.normal(0, 5e-4, path.shape), np.arange(len(path)) / rate


@pytest.fixture(scope="module")
def shown():
    return dg.Recording(*zip(*(reaches([HOME, A, B, A, C], seed=n) for n in range(4)), strict=True))


@pytest.fixture(scope="module")
def agent(shown):
    return dg.ContinuousBNIRL(seed=0).fit(shown)


def places(agent):
    return np.array([subgoal.point for subgoal in agent.subgoals()])


def test_subgoals_are_shared_and_timed(agent):
    table, graph = agent.segments(), agent.subgoal_graph()
    np.testing.assert_allclose(places(agent)[table["subgoal"]], [A, B, A, C] * 4, atol=0.02)
    np.testing.assert_allclose(table["end"], [1.5, 3, 4.5, 6] * 4, atol=0.12)
    np.testing.assert_allclose(table["dwell"], 0.55, atol=0.12)
    assert table["start"].tolist()[:2] == [0, table["end"][0]]
    assert (table["end_probability"] > 0.95).all() and table["end_error"].max() < 0.1
    assert graph.first.tolist() == [1, 0, 0] and graph.switches[0].tolist() == [0, 4, 4]
    assert agent.assignment_probabilities().mean() > 0.98 and agent.posterior.diagnostics.converged


@pytest.mark.parametrize("easing", [5, 8])
def test_a_segment_ends_as_the_mover_sets_out_however_gently_it_arrived(easing):
    done = beta.cdf(np.linspace(0, 1.2, 240), 2, easing)[:, None]
    path = np.vstack([a + done * (b - a) for a, b in itertools.pairwise(CORNERS)])
    ends = dg.ContinuousBNIRL(seed=0).fit(path).segments()["end"]
    np.testing.assert_allclose(ends[:2], [240, 480], atol=7)


@pytest.mark.parametrize("tail", ["absent", "lost"])
def test_an_episode_that_is_cut_off_heads_for_a_subgoal_and_makes_none(shown, tail):
    paths = [*shown.points, *(reaches([HOME, A, B, A, C], seed=n)[0] for n in (4, 5, 6))]
    for number, size in ((4, 195), (5, 360), (6, 505)):
        paths[number][size:] = np.nan
        paths[number] = paths[number][: size if tail == "absent" else None]
    again = dg.ContinuousBNIRL(seed=0).fit(dg.Recording(paths))
    assert len(again.subgoals()) == 3 and again.subgoal_graph().dwell.min() > 45
    last = again.segments().groupby("episode")["subgoal"].last()
    np.testing.assert_allclose(places(again)[last], [C] * 4 + [B, A, C], atol=0.02)
    assert 0.8 < again.assignment_probabilities()[-1] < 1
    assert sorted(subgoal_table(again)["visits"]) == [4, 6, 12]
    np.testing.assert_allclose(benchmark.roll_out(again, paths[6][0], 800)[-1], C, atol=0.03)


@pytest.mark.parametrize(("episodes", "expected"), [(1, A), (4, (A + B) / 2)])
def test_ends_at_full_speed_are_a_subgoal_where_episodes_agree_on_them(episodes, expected):
    paths = [reaches([HOME, A, B, A], seed=n)[0][:350] for n in range(episodes)]
    agent = dg.ContinuousBNIRL(seed=0).fit(dg.Recording(paths))
    goal = places(agent)[agent.assignments()[-1]]
    np.testing.assert_allclose(goal, expected, atol=0.06)


def test_turning_and_other_units_change_nothing(agent, shown):
    turn = special_ortho_group.rvs(7, random_state=0)[:3]
    other = dg.Recording(
        [1000 * p @ turn - 40 for p in shown.points], [t * 60 for t in shown.times]
    )
    again = dg.ContinuousBNIRL(seed=0).fit(other)
    np.testing.assert_array_equal(again.assignments(), agent.assignments())
    np.testing.assert_allclose(places(again), 1000 * places(agent) @ turn - 40, atol=3)


def test_gaps_and_uneven_sampling(agent, shown):
    kept = np.sort(np.random.default_rng(0).choice(600, 250, replace=False))
    paths = np.array(shown.points)
    paths[0, 30:60] = paths[1, 230:330] = paths[2, :20] = paths[3, -30:] = np.nan
    again = dg.ContinuousBNIRL(seed=0).fit(
        dg.Recording(paths[:, kept], np.array(shown.times)[:, kept])
    )
    same = agent.assignments().reshape(4, -1)[:, kept].ravel()
    assert adjusted_rand_index(again.assignments(), same) > 0.85 and len(again.subgoals()) == 3
    assert again.segments()["end_error"][5] > 2 * again.segments()["end_error"][9]


@pytest.mark.parametrize("size", [5, 30])
@pytest.mark.parametrize("rows", ["blank", "absent"])
def test_gaps_make_no_subgoals_and_move_no_boundary(agent, shown, size, rows):
    lost = (np.arange(600) + 37 * np.arange(4)[:, None]) // size % 5 == 3
    paths, times = np.where(lost[..., None], np.nan, shown.points), shown.times
    if rows == "absent":
        paths, times = ([a[~at] for a, at in zip(f, lost, strict=True)] for f in (paths, times))
    again = dg.ContinuousBNIRL(seed=0).fit(dg.Recording(paths, times))
    ours, whole = again.segments(), agent.segments()
    np.testing.assert_allclose(places(again)[ours["subgoal"]], [A, B, A, C] * 4, atol=0.02)
    assert np.abs(ours["end"] - whole["end"]).mean() < 0.06


@pytest.mark.parametrize("seed", range(8))
def test_glimpses_of_a_path_give_segments_that_each_have_a_sample(seed):
    rng, (path, times) = np.random.default_rng(seed), reaches([HOME, A, B, A, C] * 2, pause=0)
    path[rng.random(len(path)) < 0.02] += 0.3
    path[rng.random(len(path)) < (0.5, 0.9, 0.97, 0.99)[seed % 4]] = np.nan
    agent = dg.ContinuousBNIRL(seed=0, n_samples=16).fit(dg.Recording(path, times))
    assert np.diff(agent.inference.segments.stop, prepend=0).min() > 0
    assert np.abs(places(agent) - 0.5).max() < 1.2


@pytest.mark.parametrize(
    ("path", "expected"),
    [
        (np.linspace((0, 0), (1, 2), 2), [(1, 2)]),
        (np.linspace((0, 0), (1, 2), 500), [(1, 2)]),
        (reaches([(0, 0), (1, 1), (2, 2)])[0], [(1, 1), (2, 2)]),
        (reaches([[0], [2], [1]], pause=0)[0], [[2], [1]]),
        (np.vstack([np.linspace(HOME, A, 90), np.linspace(A, B, 90)[1:]]), [A, B]),
        (
            np.vstack(
                [np.linspace((0, 0), (0.8, 0)), [(np.nan, 0)], np.linspace((1, 0.2), (1, 1))]
            ),
            [(1, 0), (1, 1)],
        ),
    ],
    ids=["two samples", "a line", "a stop on a line", "one axis", "no slowing", "a hidden corner"],
)
def test_a_single_episode(path, expected):
    agent = dg.ContinuousBNIRL(seed=0).fit(path)
    np.testing.assert_allclose(places(agent)[agent.segments()["subgoal"]], expected, atol=0.04)
    assert len(agent.assignments()) == len(agent.assignment_probabilities()) == len(path)


def test_the_tracker_knows_what_comes_next_and_notices_a_change_of_plan(agent):
    for stops in ([HOME, A, B, A, C], [HOME, C, B]):
        tracker, heading = agent.tracker(), []
        for point in reaches(stops, seed=9)[0]:
            tracker.observe(point)
            heading.append(tracker.goal_probabilities().argmax())
        early = 25 if len(stops) == 5 else 60
        np.testing.assert_allclose(places(agent)[heading[early::150]], stops[1:], atol=0.02)


@pytest.mark.parametrize("interval", [0.01, 0.04])
def test_the_task_is_done_from_new_starts(agent, interval):
    paths, state = [np.array([(0.3, -0.3, 0.2), (-0.2, 0.1, 0)])], None
    for _ in range(round(14 / interval)):
        velocity, state = agent.predict(paths[-1], state)
        paths.append(paths[-1] + interval * velocity)
    for path in np.swapaxes(paths, 0, 1):
        near = np.linalg.norm(path[:, None] - CORNERS[1:], axis=2) < 0.04
        visited = near.argmax(axis=1)[near.any(axis=1)]
        assert visited[np.diff(visited, prepend=-1) != 0].tolist() == [0, 1, 0, 2]
        np.testing.assert_allclose(path[-1], C, atol=0.02)


def test_a_saved_agent_gives_the_same_answers(agent, tmp_path):
    agent.save(tmp_path / "a.npz")
    again = dg.load(tmp_path / "a.npz")
    assert again.segments().equals(agent.segments())
    np.testing.assert_equal(*([vars(s) for s in each.subgoals()] for each in (again, agent)))
    np.testing.assert_array_equal(again.predict(HOME)[0], agent.predict(HOME)[0])


def test_bad_input_is_named(agent):
    for call, message in (
        (lambda: dg.ContinuousBNIRL().subgoals(), "call fit"),
        (lambda: dg.ContinuousBNIRL().fit("arm.csv"), "read_recording"),
        (lambda: dg.ContinuousBNIRL().fit(np.ones((9, 2))), "does not move"),
        (lambda: dg.ContinuousBNIRL(beta=-1), "beta"),
        (lambda: agent.predict([0, 0]), "3 finite numbers"),
        (lambda: agent.tracker().observe([0, 0]), "3 numbers"),
    ):
        with pytest.raises(ValueError, match=message):
            call()


def test_wandering_gets_a_warning():
    with pytest.warns(UserWarning, match="describe these paths badly"):
        dg.ContinuousBNIRL(seed=0).fit(np.random.default_rng(0).normal(size=(3000, 2)).cumsum(0))


@pytest.mark.once
@needs_real_data
def test_real_movements_are_cut_where_their_authors_cut_them():
    f1, agreement, error = benchmark.own_scores(pick_and_place.load(REAL_DATA))
    assert f1 >= 0.98 and agreement > 0.94 and error < 45


@pytest.mark.once
@needs_real_data
def test_a_marker_that_is_often_hidden_is_cut_there_too():
    f1, agreement, _ = benchmark.own_scores(pick_and_place.load(REAL_DATA, "Middle"))
    assert f1 >= 0.97 and agreement > 0.92


@needs_real_data
def test_a_letter_that_crosses_itself_is_drawn():
    recording = robot_task("e", REAL_DATA)[0]
    drawn = benchmark.roll_out(benchmark.fit(recording[:2])[0], recording.points[5][0], 1300)
    assert min(frechet(drawn[::10], path[::10]) for path in recording.points[:2]) < 2.5


def test_the_rows_of_a_faster_sensor_change_nothing(shown, agent):
    def merged(points, times):
        rows = np.full((30 * len(points) - 29, 3), np.nan)
        rows[::30] = points
        return rows, np.linspace(times[0], times[-1], len(rows))

    log = dg.Recording(*zip(*map(merged, shown.points, shown.times), strict=True))
    other = dg.ContinuousBNIRL(seed=0).fit(log)
    np.testing.assert_allclose(places(other), places(agent), atol=1e-3)
    np.testing.assert_allclose(other.predict(HOME)[0], agent.predict(HOME)[0], rtol=0.05)


@pytest.mark.parametrize(
    ("every", "digits", "pause", "slack"), [(8, 9, 0, 0.1), (8, 9, 3, 0.15), (4, 2, 3, 0.35)]
)
def test_a_log_that_repeats_positions_has_the_same_segments(every, digits, pause, slack):
    paths, times = zip(*(reaches([HOME, A, B, A, C], pause, n) for n in range(4)), strict=True)
    held = [path.round(digits)[np.arange(len(path)) // every * every] for path in paths]
    segments = dg.ContinuousBNIRL(seed=0).fit(dg.Recording(held, times)).segments()
    ends = np.tile((1 + pause) * np.arange(1, 5), 4)
    assert np.abs(segments["end"] - ends).mean() < slack
    assert np.median(segments["dwell"]) == pytest.approx(pause, abs=slack)


def test_an_episode_that_ends_at_full_speed_has_no_dwell():
    path = np.vstack([np.linspace(a, b, 100) for a, b in itertools.pairwise(CORNERS)])
    paths = path + np.random.default_rng(0).normal(0, 0.002, (3, *path.shape))
    table = dg.ContinuousBNIRL(seed=0).fit(dg.Recording(paths)).segments()
    assert table.groupby("episode")["dwell"].last().tolist() == [0] * 3


@pytest.mark.parametrize("sway", [0.005, 0.02])
def test_a_stay_lasts_while_the_mover_sways_about_its_subgoal(sway):
    recording, labels, dwells = restless.tour(0, sway, episodes=2)
    agent = dg.ContinuousBNIRL(seed=0).fit(recording)
    assert np.median(np.abs(agent.segments()["dwell"] - dwells)) < 0.6
    assert adjusted_rand_index(agent.assignments(), labels) > 0.85
    assert agent.inference.wandering < 1.15 and min(s.support for s in agent.subgoals()) > 0.9


def test_a_brief_stop_after_a_restless_stay_is_a_subgoal_of_its_own():
    rng, near = np.random.default_rng(0), np.array([1, 0.35, 0.2])
    stay = A + 0.02 * np.sin(np.arange(800)[:, None] / rng.uniform(8, 12, 3))
    path = np.vstack([reaches([HOME, A], 0)[0], stay, reaches([stay[-1], near, C], 0)[0]])
    agent = dg.ContinuousBNIRL(seed=0).fit(path)
    np.testing.assert_allclose(places(agent)[agent.segments()["subgoal"]], [A, near, C], atol=0.03)
    assert agent.segments()["end"][0] == pytest.approx(900, abs=30)


def test_an_end_that_a_sample_lacks_shares_no_subgoal_with_a_far_one():
    fit = dg.ContinuousBNIRL(seed=0).fit(np.linspace((0, 0), (1, 0), 300)).inference
    last = len(fit.waypoints.points) - 1
    cut, whole = [(8, 0), (16, 1), (last, 2)], [(last, 0)]
    goals, sizes = np.array([*cut * 140, *whole * 116]), np.repeat([3, 1], [140, 116])
    doubtful = dataclasses.replace(fit, samples=fit.samples | {"goals": goals, "sizes": sizes})
    np.testing.assert_allclose(
        np.sort(doubtful.places.point[:, 0]), np.array(cut)[:, 0] / last, atol=0.02
    )
    np.testing.assert_allclose(np.sort(doubtful.support), [140 / 256, 140 / 256, 1], atol=0.01)


def test_the_spikes_of_a_tracker_are_no_subgoals(shown, agent):
    paths = np.array(shown.points)
    paths[:, 20::37] += np.random.default_rng(0).normal(0, 0.1, paths[:, 20::37].shape)
    again = dg.ContinuousBNIRL(seed=0).fit(dg.Recording(paths, shown.times))
    np.testing.assert_allclose(places(again), places(agent), atol=0.01)
    np.testing.assert_allclose(again.segments()["end"], agent.segments()["end"], atol=0.1)


def test_a_long_sway_does_not_lower_the_usual_speed():
    path, times = reaches([HOME, A, B, C], pause=60, rate=30)
    swaying = path + 0.01 * np.sin(times[:, None] * (3, 4, 5))
    still, moved = (
        dg.ContinuousBNIRL(seed=0).fit(dg.Recording(each, times)) for each in (path, swaying)
    )
    assert moved.inference.slowness == pytest.approx(still.inference.slowness, rel=0.3)
    np.testing.assert_allclose(moved.segments()["end"], [61, 122, 183], atol=0.3)


def test_the_tracker_seldom_changes_its_mind_during_a_restless_stay():
    recording = restless.tour(1, 0.01, episodes=4)[0]
    tracker, heading = dg.ContinuousBNIRL(seed=0).fit(recording[:3]).tracker(), []
    for point in recording.points[3]:
        tracker.observe(point)
        heading.append(tracker.goal_probabilities().argmax())
    assert 6 <= np.count_nonzero(np.diff(heading)) <= 20


@pytest.mark.parametrize(("burst", "apart"), [(4, 1e-5), (12, 1e-4), (50, 0)])
def test_samples_that_are_stamped_in_bursts_have_the_same_subgoals(agent, shown, burst, apart):
    ticks, within = np.divmod(np.arange(600), burst)
    log = dg.Recording(shown.points, [ticks * burst / 100 + within * apart] * 4)
    again = dg.ContinuousBNIRL(seed=0).fit(log)
    assert adjusted_rand_index(again.assignments(), agent.assignments()) > 0.97
    assert again.inference.interval == pytest.approx(0.01, rel=0.1)


@pytest.mark.parametrize("pause", [2, 600])
def test_a_log_with_no_rows_at_rest_has_the_whole_dwell(pause):
    path, times = reaches([HOME, A, B, A, C], pause, rate=50)
    moving = times % (1 + pause) < 0.99
    agent = dg.ContinuousBNIRL(seed=0).fit(dg.Recording(path[moving], times[moving]))
    np.testing.assert_allclose(agent.segments()["dwell"][:3], pause, atol=0.15)


def test_no_subgoal_is_made_up_in_a_break_of_the_recording():
    (early, times), (late, _) = reaches([HOME, A], 0), reaches([B, C], 0)
    log = dg.Recording(np.vstack([early[:70], late]), np.append(times[:70], 3600 + times))
    seen = np.array([early[69], late[0], late[-1]])
    away = np.linalg.norm(places(dg.ContinuousBNIRL(seed=0).fit(log))[:, None] - seen, axis=2)
    assert away.min(axis=1).max() < 0.1 and away[:, [0, 2]].min(axis=0).max() < 0.1


@pytest.mark.parametrize("size", [0.03, 0.07])
def test_a_fidget_at_the_start_is_no_subgoal(size):
    fidget = np.linspace(HOME - (0, size, 0), HOME, 5)
    path = np.vstack([fidget, [HOME] * 40, reaches([HOME, A, B, A, C])[0]])
    agent = dg.ContinuousBNIRL(seed=0).fit(dg.Recording(path))
    np.testing.assert_allclose(places(agent)[agent.segments()["subgoal"]], [A, B, A, C], atol=0.03)


def test_no_region_covers_a_subgoals_letter(agent):
    ax = dg.plots.partition(agent)
    assert len(ax.texts) == 3
    assert min(text.zorder for text in ax.texts) > max(patch.zorder for patch in ax.patches)
