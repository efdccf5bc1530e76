import gymnasium as gym
import matplotlib.pyplot as plt
import numpy as np
import pytest
from problems import corridor, lake, value_iteration
from structured import Chase, Corner, errand, minigrid

import ddbnirl_gym as dg
from ddbnirl_gym.envs.registered import make_env
from ddbnirl_gym.planning.plan import SubgoalPlan

pytestmark = pytest.mark.filterwarnings("ignore:.*the model is estimated", "error:Subgoals do not")
both = pytest.mark.parametrize("model", [dg.SpatialBNIRL, dg.TemporalBNIRL])


def test_a_set_of_states_is_planned_for_as_if_all_of_them_absorbed():
    transitions, inside = corridor(7, success=0.6), np.isin(np.arange(7), (1, 5))
    plan = SubgoalPlan(dg.TabularMDP(transitions), np.arange(1), 0.9, sets=inside[None])
    transitions[inside] = np.eye(7)[inside, None]
    values = value_iteration(transitions, 0.1 * inside, 0.9).max(axis=1)
    np.testing.assert_allclose(0.9 ** plan.discounted_times(np.arange(7))[:, 0], values, rtol=1e-7)


@both
@pytest.mark.parametrize(
    ("make", "episodes", "noise", "condition", "via"),
    [
        (lambda: gym.make("ddbnirl/TargetGrid-v0"), 5, 0.1, "agent = target", []),
        (lambda: make_env("Taxi"), 5, 0, "passenger = destination", ["passenger = in taxi"]),
        (
            lambda: minigrid("DoorKey-8x8"),
            3,
            0.1,
            "standing on = goal",
            ["carrying = key", "door = open"],
        ),
        (
            lambda: minigrid("UnlockPickup"),
            3,
            0,
            "carrying = box",
            ["carrying = key", "door = open"],
        ),
    ],
    ids=["target", "taxi", "door", "box"],
)
def test_a_few_episodes_give_the_condition_and_solve_unseen_starts(
    model, make, episodes, noise, condition, via
):
    env = make()
    agent = model(env, seed=0).fit(dg.Demonstrator(env, noise).record(episodes, seed=0))
    (subgoal,) = agent.subgoals()
    assert (subgoal.condition, subgoal.via) == (condition, via)
    assert all(words in repr(subgoal) for words in (condition, *via))
    assert subgoal.probability > 0.8
    assert subgoal.state in subgoal.states
    assert dg.evaluate(agent, env, 12, seed=1).success.mean == 1


@pytest.mark.parametrize(
    ("model", "fetch"),
    [(dg.SpatialBNIRL, True), (dg.TemporalBNIRL, True), (dg.TemporalBNIRL, False)],
)
def test_an_errand_is_run_in_order_after_saving(model, fetch, tmp_path):
    env, demos = errand(fetch=fetch)
    agent = model(env, seed=0).fit(demos)
    agent.save(tmp_path / "agent.npz")
    loaded = dg.load(tmp_path / "agent.npz")
    assert "blue ball" in repr(loaded.subgoals())
    assert repr(loaded.subgoals()) == repr(agent.subgoals())
    assert dg.evaluate(loaded, env, 12, seed=1).success.mean == 1


@both
def test_forecasts_hold_in_unseen_layouts_and_without_actions(model):
    env = minigrid("DoorKey-6x6")
    demos = dg.Demonstrator(env).record(5, seed=0)
    agent = model(env, seed=0, n_samples=64).fit(demos[:2].without_actions()).update(demos[2])
    for states, actions in zip(demos.states[3:], demos.actions[3:], strict=True):
        assert agent.forecast(states, actions)[np.arange(len(actions)), actions].mean() > 0.6
    assert dg.evaluate(agent, env, 3, seed=1, deterministic=False).success.mean == 1
    assert dg.evaluate(agent, minigrid("DoorKey-8x8"), 3, seed=1).success.mean == 1


@both
def test_answers_over_states_keep_their_shapes(model):
    env = make_env("Taxi")
    demos = dg.Demonstrator(env).record(5, seed=0)
    agent, spatial = model(env, seed=0, n_samples=64).fit(demos), model is dg.SpatialBNIRL
    subgoal, n_nodes = agent.subgoals()[0], 500 if spatial else demos.n_decisions
    chances = agent.posterior.goal_probabilities()
    assert (chances.shape, agent.posterior.labels.shape) == ((n_nodes, 500), (64, n_nodes))
    assert chances[:, subgoal.states].sum(axis=1).mean() > 0.8
    assert subgoal.distribution.sum() == pytest.approx(1)
    assert len(subgoal.nodes) == n_nodes
    assert (agent.inferred_actions().argmax(axis=1) == np.concatenate(demos.actions)).all()
    if spatial:
        assert len(agent.annealed_labels()) == 500
        assert len(list(dg.learn_actively(agent, dg.Demonstrator(env).act, 2))) == 2
    else:
        (tracker := agent.tracker()).observe(demos.states[0][0])
        assert tracker.goal_probabilities()[subgoal.states].sum() > 0.8
        assert agent.phase_policies().shape == (1, 500)
        assert agent.subgoal_graph().on_arrival.tolist() == [1]


def test_a_link_prior_of_ones_own_keeps_single_states_and_finds_the_pick_ups():
    env = make_env("Taxi")
    errands = np.array([tuple(env.unwrapped.decode(state))[2:] for state in range(500)])
    distances = np.where((errands[:, None] == errands).all(axis=2), 1.0, np.inf)
    agent = dg.SpatialBNIRL(
        env, distances=distances, decay=np.isfinite, goal_prior="visited", seed=0
    )
    found = [subgoal.state for subgoal in agent.fit(dg.Demonstrator(env).record(30, 0)).subgoals()]
    assert {passenger for passenger, destination in errands[found] if passenger == destination} == {
        0,
        1,
        2,
        3,
    }
    assert (errands[found, 0] == 4).sum() >= 4


def test_unrelated_pairs_get_single_states_for_subgoals():
    env = make_env("Taxi")
    expert, states = dg.Demonstrator(env), [21, 104, 333, 418]
    pairs = dg.Demonstrations([states], [[expert.act(state) for state in states]])
    subgoal = dg.SpatialBNIRL(env, n_samples=8, seed=0).fit(pairs).subgoals()[0]
    assert subgoal.condition == f"state = {subgoal.state}"


@both
@pytest.mark.parametrize("case", ["blackjack", "random"])
def test_a_fit_says_when_subgoals_do_not_describe_the_data(model, case):
    rng = np.random.default_rng(0)
    env, policy = Chase(), lambda observation: rng.integers(4)
    if case == "blackjack":
        env, policy = (
            gym.make("Blackjack-v1"),
            lambda hand: int(hand[0] < (12 if 2 <= hand[1] <= 6 else 17)),
        )
    demos = dg.Demonstrator(env, policy=policy).record(30, seed=0)
    mdp = dg.TabularMDP.estimate(env, steps=5000, seed=0)
    with pytest.warns(UserWarning, match="Subgoals do not describe these demonstrations"):
        model(mdp, seed=0, n_samples=32).fit(demos)


def test_states_numbered_by_hand_are_told_to_name_their_features():
    class Numbered(gym.ObservationWrapper):
        observation_space = gym.spaces.Discrete(81)

        def observation(self, cells):
            return int(np.ravel_multi_index(cells, (3,) * 4))

    env = Numbered(Chase("multi"))
    demos = dg.Demonstrator(env).record(10, seed=0)
    with pytest.warns(UserWarning, match=r"no single state.*Tabulate\(env, features"):
        dg.TemporalBNIRL(env, n_samples=8, seed=0).fit(demos)
    named = dg.Tabulate(env, features=lambda state: {"me": state // 9, "prey": state % 9})
    assert dg.TemporalBNIRL(named, seed=0).fit(demos).subgoals()[0].condition == "me = prey"


@pytest.mark.once
@pytest.mark.parametrize("make", [Chase, lambda: minigrid("DoorKey-5x5")])
def test_pictures_name_the_conditions_or_say_why_not(make):
    env = make()
    demos = dg.Demonstrator(env).record(4, seed=0)
    agent = dg.TemporalBNIRL(env, seed=0, n_samples=32).fit(demos)
    assert len(dg.plots.demonstrations(demos, env).lines) == 4
    for name in ("partition", "subgoal_posteriors", "timeline", "subgoal_graph"):
        texts = getattr(dg.plots, name)(agent).findobj(plt.Text)
        assert any(agent.subgoals()[0].condition in text.get_text() for text in texts)
    with pytest.raises(ValueError, match="no order or grid"):
        dg.plots.policy(agent)
    plt.close("all")


def test_a_point_of_floats_is_named_briefly():
    space = gym.spaces.Box(0, 1, (2,))
    thirds = gym.ObservationWrapper(lake())
    thirds.observation_space = space
    thirds.observation = lambda state: np.float32(divmod(state, 4)) / 3
    demos = dg.Demonstrator(thirds, policy=lambda seen: 1 + (seen[0] > 0.5)).record(
        1, seed=0, max_steps=4
    )
    agent = dg.TemporalBNIRL(thirds, n_samples=8, seed=0).fit(demos)
    offered = [each.text for each in agent.inference.choices.candidates.conditions]
    assert "observation = (0.667, 0.667)" in offered


def test_a_place_on_the_diagonal_is_named_by_its_coordinates():
    demos = dg.Demonstrator(Corner()).record(5, seed=0)
    assert (
        dg.TemporalBNIRL(Corner(), seed=0).fit(demos).subgoals()[0].condition == "x = 3 and y = 3"
    )
