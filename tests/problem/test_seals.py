import gymnasium as gym
import numpy as np
import pytest

import ddbnirl_gym as dg

pytest.importorskip("seals", reason="the baselines extra is not installed")


def always(env, action):
    states = np.arange(dg.TabularMDP.from_env(env).n_states)
    return dg.baselines.ActionCounts(env).fit(dg.Demonstrations([states], [0 * states + action]))


@pytest.mark.parametrize(
    ("name", "arguments"),
    [("CliffWorld7x4", {"rew_goal": 0}), ("RiskyPath", {}), ("EarlyTermPos", {})],
)
def test_neither_a_horizon_nor_an_early_end_is_a_success(name, arguments):
    env = gym.make(f"seals/{name}-v0", **arguments)
    assert [dg.evaluate(always(env, a), env, 5, seed=0).success for a in (0, 1)] == [None] * 2


def test_terminal_states_end_the_rewards():
    env = gym.make("seals/EarlyTermPos-v0")
    staying, leaving = (dg.evaluate(always(env, action), env, 1) for action in (0, 1))
    assert (staying.returns.mean, leaving.returns.mean) == (10, 2)
    assert staying.value_loss == pytest.approx(0, abs=1e-9)
    assert leaving.value_loss == pytest.approx(np.hypot(100 - 1.99, 99) / np.hypot(100, 100))


@pytest.mark.parametrize("model", [dg.SpatialBNIRL, dg.TemporalBNIRL])
def test_one_hot_observations_give_one_action_each(model, tmp_path):
    env = gym.make("seals/CliffWorld7x4-v0")
    demos = dg.Demonstrator(env).record(3, seed=0)
    model(env, n_samples=16, seed=0).fit(demos).save(tmp_path / "agent.npz")
    agent, rows = dg.load(tmp_path / "agent.npz"), np.eye(28, dtype=int)
    action, _ = agent.predict(env.reset(seed=0)[0], deterministic=True)
    assert action == agent.predict(demos.states[0][0], deterministic=True)[0]
    by_row, by_number = (agent.predict(o, deterministic=True)[0] for o in (rows, np.arange(28)))
    np.testing.assert_array_equal(by_row, by_number)
    assert agent.forecast(rows[demos.states[0]], demos.actions[0]).shape == (9, 4)


def test_outside_policies_see_the_environments_observations():
    env, seen = gym.make("seals/CliffWorld7x4-v0"), set()

    class Outside:
        def predict(self, observation, state, episode_start, deterministic):
            seen.add(observation.shape)
            return np.zeros(1, int), None

    dg.evaluate(Outside(), env, 1)
    dg.Demonstrator(env, policy=Outside()).record(1)
    assert seen == {(1, 28)}
    table = np.arange(28) % 4
    for function in (lambda row: table[np.argmax(row)], lambda state: table[state]):
        demos = dg.Demonstrator(env, policy=function).record(5, seed=0)
        assert all(
            (table[s[:-1]] == a).all() for s, a in zip(demos.states, demos.actions, strict=True)
        )
