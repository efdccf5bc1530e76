import pickle

import gymnasium as gym
import numpy as np
import pytest
from problems import lake, small_world

import ddbnirl_gym as dg


def test_the_oracle_does_not_depend_on_what_it_was_asked_before(walled):
    oracle, layout = dg.Demonstrator(walled), walled.unwrapped.layout
    oracle.record(1, seed=0)
    # On the first leg it goes east, on the second north, and on the third west.
    states = layout.to_states([(8, 1), (16, 8), (8, 15)])
    for order in (states, states[::-1], states):
        headings = {state: layout.moves[oracle.act(state)] for state in order}
        assert (headings[states[0]][0], headings[states[1]][1], headings[states[2]][0]) == (
            1,
            1,
            -1,
        )


def test_act_runs_a_path_that_crosses_itself_again_and_again():
    env = dg.KukaWorkspace(task="flower-const")
    assert dg.evaluate(dg.Demonstrator(env).act, env, 5, seed=0).success.mean == 1


@pytest.mark.once
def test_queries_help(walled):
    demos = dg.Demonstrator(walled, 0.1).record(1, seed=3)
    agent = dg.SpatialBNIRL(walled, seed=0).fit(demos)
    before = dg.evaluate(agent, walled, 50, seed=1).success.mean
    list(dg.learn_actively(agent, dg.Demonstrator(walled, seed=0).act, 100))
    assert dg.evaluate(agent, walled, 50, seed=1).success.mean >= max(before, 0.95)


@pytest.mark.parametrize("env", [small_world(), lake()], ids=["tour", "lake"])
@pytest.mark.parametrize("table", [False, True])
def test_a_seed_repeats_the_answers_also_through_pickling(env, table):
    def answers(oracle):
        return [oracle.act(state) for state in range(16)], oracle.record(1).states[0].tolist()

    policy = np.ones(env.observation_space.n, int) if table else None
    first, same, other = (dg.Demonstrator(env, 0.5, policy=policy, seed=s) for s in (1, 1, 2))
    assert answers(pickle.loads(pickle.dumps(same))) == answers(first) != answers(other)


@pytest.mark.parametrize("use", [dg.Demonstrator, dg.SpatialBNIRL, lambda e: dg.evaluate(abs, e)])
def test_a_vector_environment_is_named_as_one(use):
    with pytest.raises(ValueError, match="several environments: pass a single one"):
        use(gym.vector.SyncVectorEnv([lake] * 2))


@pytest.mark.parametrize(
    ("policy", "message"),
    [
        ("right", "a policy must be"),
        (dg.SpatialBNIRL, "a policy must be"),
        (np.zeros(3), "for 16 states"),
        (lambda state: 7, "action 7"),
        (lambda state: (1, 1), "2 actions"),
    ],
)
def test_what_is_no_policy_is_refused(policy, message):
    with pytest.raises(ValueError, match=message):
        dg.evaluate(policy, lake(), 1)
    with pytest.raises(ValueError, match=message):
        dg.Demonstrator(lake(), policy=policy).record(1)


class Forbidding(gym.Wrapper):
    """A step into the wall pays the `price`."""

    def __init__(self, price):
        super().__init__(gym.make("FrozenLake-v1", is_slippery=False))
        self.price = price

    def step(self, action):
        before = self.unwrapped.s
        seen, reward, *rest = self.env.step(action)
        return seen, self.price if seen == before else reward, *rest


@pytest.mark.filterwarnings("ignore:.*the model is estimated", "error::RuntimeWarning")
def test_an_infinite_price_is_avoided_and_nan_is_refused():
    (path,) = dg.Demonstrator(Forbidding(-np.inf)).record(1, seed=0).states
    assert (len(path), path[-1]) == (7, 15)
    with pytest.raises(ValueError, match="some steps paid NaN"):
        dg.Demonstrator(Forbidding(np.nan)).record(1, seed=0)
