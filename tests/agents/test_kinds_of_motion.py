import numpy as np
import pytest
import rails
from protocols import adjusted_rand_index

import ddbnirl_gym as dg
from ddbnirl_gym.inference.continuous.measured import measured
from ddbnirl_gym.inference.continuous.scales import Scales


def assert_found(paths, truth):
    agent = dg.ContinuousBNIRL(seed=0).fit(paths)
    assert len(agent.segments()) == np.count_nonzero(np.diff(truth)) + 1
    assert len(agent.subgoals()) == len(set(truth))
    assert adjusted_rand_index(agent.assignments(), truth) > 0.75


@pytest.mark.parametrize("episodes", [1, 3])
@pytest.mark.parametrize("route", rails.ROUTES)
def test_a_full_stop_is_a_subgoal_without_a_turn(route, episodes):
    assert_found(*rails.tour(rails.ROUTES[route], 0, episodes))


@pytest.mark.filterwarnings("error:subgoals describe")
@pytest.mark.parametrize("episodes", [1, 5])
def test_the_top_of_a_lift_is_no_subgoal(episodes):
    assert_found(*rails.tour(rails.TABLE, 0, episodes, lift=0.5))


def test_a_loop_between_stops_keeps_subgoals_on_it():
    along = np.pad(np.linspace(0, 1, 120), 15, "edge")
    angle = 2 * np.pi * along**2 * (3 - 2 * along)
    loop = np.column_stack([np.sin(angle) + angle / 10, 1 - np.cos(angle)])
    path = np.vstack([loop + n * loop[-1] for n in range(3)])
    assert len(dg.ContinuousBNIRL(seed=0).fit([path] * 3).segments()) >= 2 * 9


def test_a_bow_with_no_stop_keeps_a_subgoal_on_it():
    angle = np.linspace(0, np.pi, 200)
    agent = dg.ContinuousBNIRL(seed=0).fit([np.column_stack([np.cos(angle), np.sin(angle)])] * 3)
    assert len(agent.segments()) == 2 * 3


@pytest.mark.parametrize("seed", range(6))
def test_a_precise_mover_has_its_close_places_told_apart(seed):
    route = np.array([(0, 0), (10, 0), (10, 1), (11, 1), (0, 5), (1, 5), (0, 0)])
    assert_found(*rails.tour(route, seed))


@pytest.mark.parametrize("far", [10, 20])
def test_one_episode_from_afar_hides_no_subgoal_of_the_others(far):
    route = [(0, 0), (1, 0), (1, 0.5), (0.4, 0.6), (0, 0)]
    paths, truth = rails.tour(route, 0, episodes=4)
    approach = np.linspace((-far, 0), paths[0][0], 40 * far, endpoint=False)
    agent = dg.ContinuousBNIRL(seed=0).fit([np.vstack([approach, paths[0]]), *paths[1:]])
    assert adjusted_rand_index(agent.assignments()[len(approach) :], truth) > 0.75


@pytest.mark.parametrize("others", [[0.2], [0.005] * 5])
def test_a_false_start_or_episodes_that_stand_still_do_not_set_the_scale(others):
    paths = [np.linspace((0, 0), (size, 0), 200) for size in (1, *others)]
    assert Scales.of(measured(dg.Recording(paths))).extent == pytest.approx(1)
