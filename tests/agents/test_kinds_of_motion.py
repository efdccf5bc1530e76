import numpy as np
import pytest
import rails
from protocols import adjusted_rand_index

import ddbnirl_gym as dg


def assert_found(paths, truth):
    agent = dg.ContinuousBNIRL(seed=0).fit(paths)
    assert len(agent.segments()) == np.count_nonzero(np.diff(truth)) + 1
    assert len(agent.subgoals()) == len(set(truth))
    assert adjusted_rand_index(agent.assignments(), truth) > 0.75


@pytest.mark.parametrize("episodes", [1, 3])
@pytest.mark.parametrize("route", rails.ROUTES)
def test_a_full_stop_is_a_subgoal_without_a_turn(route, episodes):
    assert_found(*rails.tour(rails.ROUTES[route], 0, episodes))
