import numpy as np
import pytest
from problems import corridor
from scipy import sparse

import ddbnirl_gym as dg


def changed(index, value):
    transitions = corridor(4)
    transitions[index] = value
    return transitions


@pytest.mark.parametrize(
    ("transitions", "message"),
    [
        (changed((2, 1, 3), 0.5), "state 2, action 1: the probabilities sum to 0.5"),
        (changed((1, 0), 0), "state 1, action 0: .* let a terminal state lead to itself"),
        (changed((3, 0, 1), -0.2), "state 3, action 0: the probability of next state 1 is -0.2"),
        (changed((0, 1, 2), np.nan), "state 0, action 1: the probability of next state 2 is nan"),
        (np.ones((3, 2, 4)) / 4, r"shape \(S, A, S\), not \(3, 2, 4\)"),
        (np.zeros((0, 2, 0)), "shape"),
        (sparse.csr_array(np.ones((7, 3)) / 3), r"shape \(S\*A, S\)"),
        (sparse.csr_array(([1.0, 1.0], [0, 9], [0, 1, 2]), shape=(2, 2)), "ind"),
    ],
)
def test_a_malformed_mdp_names_the_place(transitions, message):
    with pytest.raises(ValueError, match=message):
        dg.TabularMDP(transitions)


def test_the_mdp_keeps_its_own_copy():
    transitions = sparse.csr_array(corridor(3).reshape(6, 3))
    mdp = dg.TabularMDP(transitions)
    transitions.data[:] = 7
    np.testing.assert_array_equal(mdp.dense(), corridor(3))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        (([],), "there is no episode"),
        (([[0, 1], []],), "episode 1 is empty"),
        (([[2]],), "no episode holds a decision"),
        (([[0, 1.5]],), "episode 0, step 1: state 1.5 is not a whole number"),
        (([[0, -1]],), "episode 0, step 1: state -1"),
        (([[0, 1], [1, 2, 4]],), "episode 1, step 2: state 4 is not a whole number from 0 to 3"),
        (([[0, 1]], [[2]]), "episode 0, step 0: action 2 is not a whole number from 0 to 1"),
        (([[0, 1, 2]], [[1]]), "episode 0 has 3 states and 1 actions"),
        (([[0, 1]], [[1], [1]]), "states has 1 episodes, actions has 2"),
        (([[0, 1], [0, 1, 3]],), "episode 1, step 1: no action leads from state 1 to 3"),
        (([[1, 2]], [[0]]), "episode 0, step 0: action 0 does not lead from state 1 to 2"),
        (([[0, 1, 2]], None, [[0, 2, 1]]), "episode 0, step 2: time 1"),
    ],
)
@pytest.mark.parametrize("agent", [dg.SpatialBNIRL, dg.TemporalBNIRL, dg.BNIRL])
def test_bad_demonstrations_name_the_place(agent, arguments, message):
    with pytest.raises(ValueError, match=message):
        agent(corridor(4)).fit(dg.Demonstrations(*arguments))


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"beta": -1}, "beta"),
        ({"lapse": 1}, "lapse"),
        ({"self_link": float("nan")}, "self_link"),
        ({"n_samples": 0}, "n_samples"),
        ({"goal_prior": "flat"}, "near, uniform, visited"),
        ({"goal_prior": [1, 1]}, "needs 4 weights"),
        ({"goal_prior": [1, -1, 1, 1]}, "state 1"),
        ({"habits": ["moods"]}, "habit"),
        ({"decay": 3}, "decay must be a function"),
        ({"decay": lambda d: -d}, "a score must be"),
        ({"decay": np.zeros_like, "self_link": 0}, "some other node"),
        ({"distances": np.ones((3, 3))}, "there are 4 nodes"),
        ({"distances": -np.ones((4, 4))}, r"distances\[0, 0\]"),
    ],
)
def test_bad_arguments_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        dg.SpatialBNIRL(corridor(4), **arguments).fit(dg.Demonstrations([[0, 1]]))


def test_episodes_can_be_selected_and_a_flat_list_is_one():
    demos = dg.Demonstrations([[0, 1], [1, 2, 3], [2]], [[1], [1, 1], [0]], names="abc")
    assert (demos[1:].names, demos[1:].n_decisions) == (["b", "c"], 3)
    assert len(dg.Demonstrations([0, 1, 2], [1, 1])) == 1


def test_work_over_the_memory_limit_is_refused(monkeypatch):
    monkeypatch.setenv("DDBNIRL_MAX_GB", "0.0001")
    with pytest.raises(ValueError, match=r"would take .* DDBNIRL_MAX_GB"):
        dg.SpatialBNIRL(corridor(400)).fit(dg.Demonstrations([[0, 1]]))
