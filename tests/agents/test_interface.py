import signal
import threading

import gymnasium as gym
import numpy as np
import pytest
from problems import corridor, lake, small_demos, small_world

import ddbnirl_gym as dg
from ddbnirl_gym.planning import plan

MODELS = [dg.SpatialBNIRL, dg.TemporalBNIRL, dg.BNIRL]
PAPER = {"beta": 6, "self_link": 0.5, "decay": lambda d: np.exp(-d) + 0.01}


def fitted(model, seed=0, **arguments):
    return model(small_world(), n_samples=30, seed=seed, **arguments).fit(small_demos())


@pytest.mark.parametrize("model", MODELS)
def test_the_seed_alone_decides_the_result(model, monkeypatch):
    first = fitted(model).posterior
    monkeypatch.setenv("NUMBA_NUM_THREADS", "1")
    np.testing.assert_array_equal(fitted(model).fit(small_demos()).posterior.labels, first.labels)
    assert (fitted(model, seed=1).posterior.labels != first.labels).any()
    nodes = 35 if model is dg.SpatialBNIRL else small_demos().n_decisions
    assert first.labels.shape == (30, nodes)
    np.testing.assert_allclose(first.goal_probabilities().sum(axis=1), np.ones(nodes))


@pytest.mark.parametrize("model", MODELS)
@pytest.mark.parametrize("deterministic", [True, False])
def test_predict_takes_single_and_batched_observations(model, deterministic):
    agent = fitted(model)
    assert agent.predict(3, deterministic=deterministic)[0].shape == ()
    actions, state = agent.predict(np.array([0, 1, 2]), deterministic=deterministic)
    again, _ = agent.predict(np.array([1, 2, 3]), state, np.array([0, 1, 0]), deterministic)
    assert actions.shape == again.shape == (3,)
    with pytest.raises(ValueError, match="observation 35"):
        agent.predict(35)


def test_each_parallel_environment_has_its_own_phase(temporal, walled):
    first = walled.unwrapped.subgoals[0]
    _, state = temporal.predict(np.array([first, first - 5]), deterministic=True)
    actions, state = temporal.predict(np.full(2, first - 60), state, deterministic=True)
    assert actions[0] in (7, 0, 1)
    assert actions[1] in (3, 4, 5)
    actions, _ = temporal.predict(np.full(2, first - 60), state, [True, False], deterministic=True)
    assert actions[0] == actions[1]


@pytest.mark.parametrize(("model", "arguments"), [*((m, {}) for m in MODELS), (MODELS[1], PAPER)])
def test_a_forecast_uses_only_the_past(model, arguments):
    agent, demos = fitted(model, **arguments), small_demos(seed=7)
    states, actions = demos.states[0], demos.actions[0]
    rows, altered = agent.forecast(states, actions), actions.copy()
    altered[5:] = (altered[5:] + 3) % 8
    np.testing.assert_allclose(rows.sum(axis=1), np.ones(len(actions)))
    np.testing.assert_allclose(
        agent.forecast([*states[:6], *states[6:][::-1]], altered)[:6], rows[:6]
    )


def test_tied_actions_share_their_probability_and_none_wins_by_its_index():
    twins = corridor(40)[:, [0, 1, 1]]
    agent = dg.SpatialBNIRL(twins, seed=0, **PAPER).fit(dg.Demonstrations([np.arange(40)]))
    np.testing.assert_allclose(*agent.action_probabilities().T[1:])
    assert 10 < np.sum(agent.best_actions() == 1) < 30


def test_the_visited_prior_has_no_other_goals():
    support = (
        fitted(dg.SpatialBNIRL, goal_prior="visited").posterior.goal_probabilities().any(axis=0)
    )
    assert set(np.flatnonzero(support)) <= set(np.concatenate(small_demos().states))


def test_entropy_is_low_where_there_are_data(spatial, walled_demos):
    seen = np.isin(np.arange(400), np.concatenate(walled_demos.states))
    assert spatial.entropy()[seen].mean() < 0.8 * spatial.entropy()[~seen].mean()


def test_annealing_gives_a_partition_that_separates_the_phases(spatial, walled_demos):
    labels = spatial.annealed_labels()[np.concatenate([path[:-1] for path in walled_demos.states])]
    truth = np.concatenate(walled_demos.subgoals)
    assert np.mean((labels[:, None] == labels) & (truth[:, None] != truth)) < 0.06


@pytest.mark.parametrize("model", MODELS)
def test_update_adds_data_and_a_failed_one_loses_nothing(model):
    agent = fitted(model).update(small_demos(2, seed=3))
    labels = agent.posterior.labels
    assert len(agent.demonstrations) == 5
    assert len(agent.assignments()) == agent.demonstrations.n_decisions
    with pytest.raises(ValueError, match="state 99"):
        agent.update(dg.Demonstrations([[99]], [[0]]))
    assert len(agent.demonstrations) == 5
    assert agent.posterior.labels is labels


def test_ctrl_c_stops_a_long_fit(request):
    # A shell starts background jobs with SIGINT ignored.
    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    request.addfinalizer(lambda: signal.signal(signal.SIGINT, before))
    agent = dg.SpatialBNIRL(small_world(), n_samples=5_000_000, seed=0)
    fitted(dg.SpatialBNIRL)  # Compiles the kernels.
    threading.Timer(0.5, signal.pthread_kill, (threading.get_ident(), signal.SIGINT)).start()
    with pytest.raises(KeyboardInterrupt):
        agent.fit(small_demos())
    with pytest.raises(ValueError, match="has not learned yet"):
        agent.subgoals()


def test_queries_neither_plan_again_nor_ask_about_walls(monkeypatch):
    agent, oracle = fitted(dg.SpatialBNIRL), lambda state: 2
    monkeypatch.setattr(plan.SubgoalPlan, "__init__", None)
    free = np.setdiff1d(np.arange(35), agent.mdp.layout.walls)
    assert agent.query() == free[agent.entropy()[free].argmax()]
    ranked = np.sort(agent.action_probabilities()[free], axis=1)
    assert agent.query("least_confidence") == free[ranked[:, -1].argmin()]
    assert agent.query("smallest_margin") == free[(ranked[:, -1] - ranked[:, -2]).argmin()]
    asked = [state for state, _ in dg.learn_actively(agent, oracle, 40, "random")]
    assert set(asked) <= set(free)
    assert len(agent.demonstrations) == 43
    assert agent.action_probabilities()[asked, 2].mean() > 0.5


@pytest.mark.parametrize("model", [*MODELS, dg.baselines.BNIRLWaypoints])
@pytest.mark.parametrize("deterministic", [True, False])
def test_toy_text_takes_the_action_for_one_observation(model, deterministic):
    env = lake()
    agent = model(env, n_samples=16, seed=0).fit(dg.Demonstrator(env).record(3, seed=0))
    action, _ = agent.predict(env.reset(seed=0)[0], deterministic=deterministic)
    assert env.step(action)[0] == env.unwrapped.P[0][int(action)][0][1]


@pytest.mark.parametrize("passed_back", [True, False])
def test_a_state_that_is_not_passed_back_gets_one_warning(passed_back, recwarn):
    agent, env = fitted(dg.TemporalBNIRL), small_world()
    for observation in [*range(35), *[3] * 10]:
        agent.predict(observation, deterministic=True)
    for seed in range(3):
        (observation, info), state, over = env.reset(seed=seed), None, False
        while not over:
            action, state = agent.predict(observation, state if passed_back else None, None, True)
            observation, _, ended, cut, info = env.step(action)
            over = ended or cut
        assert info["is_success"] == passed_back
    told = [w for w in recwarn if "agent.predict(observation, state)" in str(w.message)]
    assert [w.filename for w in told] == [__file__] * (not passed_back)


@pytest.mark.parametrize("model", [dg.SpatialBNIRL, dg.TemporalBNIRL])
def test_habits_are_fitted_to_a_single_sample(model):
    env = gym.make("ddbnirl/GridWorld-v0")
    agent = model(env, n_samples=1).fit(dg.Demonstrator(env, 0.1).record(2, seed=0))
    assert env.action_space.contains(agent.predict(0)[0])
