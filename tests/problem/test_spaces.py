import copy
import threading
import warnings

import gymnasium as gym
import numpy as np
import pytest
from gymnasium import spaces
from problems import lake, once
from structured import Chase, Switches

import ddbnirl_gym as dg
from ddbnirl_gym.problem.spaces.coding import Coding

pytestmark = pytest.mark.filterwarnings(
    "ignore:.*the model is estimated", "error:the observations are not", "error:Subgoals do not"
)


def fitted(env, model=dg.SpatialBNIRL, episodes=8, noise=0.0):
    demos = dg.Demonstrator(env, noise).record(episodes, seed=0)
    return model(env, seed=0, n_samples=64).fit(demos), demos


@pytest.mark.parametrize(
    ("shown", "taken", "condition"),
    [
        ("dict", "dict", {"me = prey"}),
        ("tuple", "start", {"observation[0] = observation[2]", "observation[1] = observation[3]"}),
        ("multi", "multi", {"observation[0] = observation[2]", "observation[1] = observation[3]"}),
        (
            "floats",
            "binary",
            {"observation[0] = observation[2]", "observation[1] = observation[3]"},
        ),
    ],
)
def test_spaces_are_taken_as_they_are(shown, taken, condition, tmp_path):
    env = Chase(shown, taken)
    agent, demos = fitted(env)
    assert set(agent.subgoals()[0].condition.split(" and ")) == condition
    assert (agent.mdp.n_states, len(agent.subgoals()[0].states), agent.mdp.coverage) == (81, 9, 1)
    agent.save(tmp_path / "agent.npz")
    loaded = dg.load(tmp_path / "agent.npz")
    assert dg.evaluate(loaded, env, 30, seed=1).success.mean == 1
    np.testing.assert_equal(loaded.demonstrations.states[0][1], demos.states[0][1])
    np.testing.assert_equal(loaded.demonstrations.actions[0][0], demos.actions[0][0])
    np.testing.assert_allclose(
        *(a.forecast(demos.states[0], demos.actions[0]) for a in (agent, loaded))
    )

    many = gym.vector.SyncVectorEnv([lambda: Chase(shown, taken)] * 3)
    actions, _ = loaded.update(demos[0]).predict(many.reset(seed=0)[0])
    assert many.action_space.contains(actions)


def test_flattened_observations_keep_their_names():
    agent, _ = fitted(gym.wrappers.FlattenObservation(Chase()))
    assert agent.subgoals()[0].condition == "me = prey"


@pytest.mark.parametrize(
    ("layers", "condition"),
    [(1, "number of 2s in observation = 0"), (2, "observation[0] = observation[1]")],
)
def test_a_map_names_what_it_shows(layers, condition):
    class Drawn(gym.ObservationWrapper):
        observation_space = spaces.Box(0, 2, (layers, 3, 3), int)

        def observation(self, cells):
            picture = np.zeros((layers, 3, 3), int)
            picture[-1, cells[2], cells[3]] = 3 - layers
            picture[0, cells[0], cells[1]] = 1
            return picture

    assert fitted(Drawn(Chase("multi")))[0].subgoals()[0].condition == condition


def test_only_what_can_be_reached_is_numbered():
    agent, demos = fitted(Switches(), episodes=3)
    assert (agent.mdp.n_states, agent.subgoals()[0].condition) == (24, "observation[23] = 1")
    numbers = dg.Demonstrations([np.argmax(path, axis=1) for path in demos.states], demos.actions)
    assert agent.fit(numbers).subgoals()[0].condition == "observation[23] = 1"


@pytest.mark.parametrize("model", [once(dg.SpatialBNIRL), once(dg.TemporalBNIRL), dg.BNIRL])
def test_a_masked_action_is_never_taken(model):
    env = Chase(masked=True)
    agent, _ = fitted(env, model, noise=0.3)
    dg.evaluate(agent, env, 40, seed=1, deterministic=False)
    corner = agent.mdp.to_states({"me": [0, 0], "prey": [2, 2]})
    if model is not dg.TemporalBNIRL:
        assert agent.action_probabilities()[corner, 2:].tolist() == [0, 0]


class Careless(Chase):
    def step(self, action):
        np.random.random()  # noqa: NPY002
        return super().step(action)


def test_exploring_says_how_complete_it_is_and_leaves_the_user_alone():
    env = Careless()
    env.reset(seed=3)
    before = env.cells.copy(), env.np_random.bit_generator.state, np.random.get_state()  # noqa: NPY002
    with pytest.warns(UserWarning, match="100% of the state-action pairs, in the 81 states"):
        dg.SpatialBNIRL(env)
    after = env.cells, env.np_random.bit_generator.state, np.random.get_state()  # noqa: NPY002
    np.testing.assert_equal(before, after)


def test_demonstrations_add_their_states_to_an_estimated_model():
    env = Chase()
    demos = dg.Demonstrator(env).record(8, seed=0)
    mdp = dg.TabularMDP.estimate(env, demos[0])
    agent = dg.SpatialBNIRL(mdp, n_samples=8, seed=0).fit(demos)
    seen = {str(observation) for path in demos.states for observation in path}
    assert mdp.n_states == len(demos.states[0]) < agent.mdp.n_states == len(seen)


class HiddenKey(gym.Env):
    """The door at 3 opens only after a visit to 0."""

    observation_space, action_space = spaces.MultiDiscrete([6]), spaces.Discrete(2)

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.at, self.key, self.last = 2, False, 0
        return np.array([self.at]), {}

    def step(self, action):
        self.at = int(np.clip(self.at + self.move(2 * action - 1), 0, 5 if self.key else 3))
        self.key |= self.at == 0
        return np.array([self.at]), 0.0, self.at == 5, False, {}

    def move(self, wanted):
        return wanted


class Slippery(HiddenKey):
    def move(self, wanted):
        self.key = True
        return wanted * (self.np_random.random() < 0.7)


class Momentum(HiddenKey):
    def move(self, wanted):
        self.key = True
        self.last = wanted if self.np_random.random() < 0.5 else self.last
        return self.last


def test_observations_that_are_not_markov_get_a_warning():
    for env, evidence in ((HiddenKey(), "no random numbers"), (Momentum(), "depends on the")):
        with pytest.warns(UserWarning, match=f"not Markov: .*{evidence}"):
            dg.TabularMDP.estimate(env, seed=0)


class Rebuilt(Slippery, gym.utils.EzPickle):
    def __init__(self, simulator=lambda: None):
        gym.utils.EzPickle.__init__(self, simulator)
        self.simulator = simulator()


DICE = np.random.default_rng(0)


class WithTheScriptsDice(HiddenKey):
    def move(self, wanted):
        self.key = True
        return wanted * (DICE.random() < 0.7)


@pytest.mark.filterwarnings("error:.*not Markov")
@pytest.mark.parametrize(
    "make", [Slippery, Rebuilt, lambda: Rebuilt(threading.Lock), WithTheScriptsDice]
)
def test_chance_is_not_taken_for_a_hidden_state(make):
    assert dg.TabularMDP.estimate(make(), seed=0).coverage == 1


def test_what_was_set_after_an_environment_was_made_is_explored_too():
    env = Rebuilt()
    env.move = lambda wanted: -1
    assert dg.SpatialBNIRL(gym.wrappers.TimeLimit(env, 20)).mdp.n_states == 3


class Counting(gym.Env):
    observation_space, action_space = spaces.MultiDiscrete([1000] * 4), spaces.Discrete(4)

    def reset(self, *, seed=None, options=None):
        self.counts = np.zeros(4, int)
        return self.counts, {}

    def step(self, action):
        self.counts[action] += 1
        return self.counts, 0.0, False, self.counts.sum() > 200, {}


@pytest.mark.parametrize(
    "make",
    [
        lambda: gym.make("ddbnirl/TargetGrid-v0", size=300),
        Counting,
        lambda: dg.Tabulate(gym.make("CartPole-v1"), bins=100),
    ],
)
def test_a_space_past_the_limit_is_refused(make):
    with pytest.raises(ValueError, match="the limit of 1,000,000"):
        dg.SpatialBNIRL(make())


def test_what_is_no_observation_is_named():
    agent, _ = fitted(Chase())
    for bad, message in (
        ({"me": [0, 0]}, "form"),
        ({"me": [0, 7], "prey": [1, 1]}, "outside"),
        (4, "form"),
    ):
        with pytest.raises(ValueError, match=message):
            agent.predict(bad)
    with pytest.raises(ValueError, match="episode 0, step 0: the observation"):
        agent.fit(dg.Demonstrations([[0, 1]], [[1]]))
    with pytest.raises(ValueError, match="learned in an environment with observations up to"):
        dg.evaluate(agent, lake())


def test_spaces_are_alike_whatever_their_precision_and_their_word_for_no_bound():
    def form(top, dtype):
        return Coding.of(
            spaces.Box(0, np.array([0.1, top], dtype), dtype=dtype), "observation"
        ).form

    assert form(np.inf, np.float64) == form(np.finfo(np.float32).max, np.float32)
    assert form(np.inf, np.float64) != form(1000, np.float64)


def test_features_name_numbered_states_and_outlive_saving(tmp_path):
    env = dg.Tabulate(lake(), features=lambda state: {"cell": divmod(state, 4)})
    agent, _ = fitted(env, episodes=3)
    agent.save(tmp_path / "agent.npz")
    subgoal = dg.load(tmp_path / "agent.npz").subgoals()[0]
    assert (subgoal.condition, subgoal.state, subgoal.states.tolist()) == (
        "cell = (3, 3)",
        15,
        [15],
    )


class Slide(gym.Env):
    observation_space, action_space = spaces.Box(-np.inf, np.inf, (1,)), spaces.Discrete(2)

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.x = self.np_random.uniform(0, 2, 1).astype(np.float32)
        return self.x, {}

    def step(self, action):
        self.x = np.maximum(self.x + 2 * int(action) - 1, self.x % 1)
        return self.x, float(self.x[0] >= 6), bool(self.x[0] >= 6), False, {}


def test_features_can_stand_in_for_continuous_observations(tmp_path):
    env = dg.Tabulate(Slide(), features=lambda x: {"metre": int(x[0]), "half": "ab"[int(x[0] > 3)]})
    fitted(env, episodes=3)[0].save(tmp_path / "agent.npz")
    agent = dg.load(tmp_path / "agent.npz")
    assert env.observation_space.contains(env.reset(seed=0)[0])
    assert agent.subgoals()[0].condition == "metre = 6"
    assert dg.evaluate(agent, env, 10, seed=1, max_steps=9).returns.mean == 1


def test_the_default_bins_cut_the_mountain_car_into_cells():
    env = dg.Tabulate(gym.make("MountainCar-v0"))
    pumping = dg.evaluate(lambda seen: 2 * int(seen[1] >= 0), env, 3, seed=0)
    mdp = dg.TabularMDP.estimate(env, steps=3000, seed=0)
    cell = np.array([1.8, 0.14]) / 32
    start, top = (mdp.to_observations(mdp.to_states(pumping.paths[0][at])) for at in (0, -1))
    assert (np.abs(start - pumping.paths[0][0]) <= 0.501 * cell).all() and top[0] > start[0]
    assert pumping.success.mean == 1


class Absorbing(gym.Wrapper):
    """As `seals` gives every episode one length."""

    def reset(self, **arguments):
        self.last = None
        return self.env.reset(**arguments)

    def step(self, action):
        self.last = self.last if self.last and self.last[2] else self.env.step(action)
        return *self.last[:2], False, False, {}


@pytest.mark.parametrize(
    ("name", "pumping"),
    [
        ("MountainCar-v0", lambda seen: 2 * int(seen[1] >= 0)),
        ("Acrobot-v1", lambda seen: 2 * int(seen[5] > 0.3 * seen[4])),
    ],
)
def test_a_swing_succeeds_though_a_wrapper_hides_the_end(name, pumping):
    env = dg.Tabulate(Absorbing(gym.make(name)), bins=5)
    assert dg.evaluate(pumping, env, 3, seed=0).success.mean == 1
    assert dg.evaluate(lambda seen: 1, env, 3, seed=0).success.mean == 0


@pytest.mark.once
def test_the_mountain_car_climbs_by_bins():
    env = dg.Tabulate(
        gym.make("MountainCar-v0"), bins=20, features=lambda o: {"x": o[0], "v": o[1]}
    )
    demos = dg.Demonstrator(env, policy=lambda o: 2 * int(o[1] >= 0)).record(5, seed=0)
    agent = dg.SpatialBNIRL(env, seed=0).fit(demos)
    assert "x >= 0.51" in repr(agent.subgoals())
    assert dg.evaluate(agent, env, 20, seed=1).success.mean >= 0.9


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"bins": [3]}, "each of the 2"),
        ({"bins": [[1, 0], 3]}, "ascend"),
        ({"features": 3}, "function"),
    ],
)
def test_bad_arguments_of_tabulate_are_named(arguments, message):
    with pytest.raises(ValueError, match=message):
        dg.Tabulate(gym.make("MountainCar-v0"), **arguments)


def test_whatever_is_stepped_through_a_demonstrator_is_recorded():
    recorder, seen = dg.Demonstrator(Chase("multi")), []
    with warnings.catch_warnings():
        warnings.simplefilter("error")  # Nothing is explored for it.
        for seed in (0, 1):
            seen.append([recorder.reset(seed=seed)[0].tolist()])
            seen[-1] += [recorder.step(action)[0].tolist() for action in (0, 2)]
        recorder.reset()
    demos = recorder.demonstrations
    np.testing.assert_equal([demos.states, demos.actions], [np.array(seen), [[0, 2]] * 2])


def test_imitations_trajectories_fit():
    rollout = pytest.importorskip("imitation.data.rollout")
    agent, demos = fitted(Chase())
    whole = demos.to_trajectories()
    for source in (whole, dg.read_demonstrations(whole), rollout.flatten_trajectories(whole)):
        assert agent.fit(source).subgoals()[0].condition == "me = prey"
        assert agent.demonstrations.lengths == demos.lengths


@pytest.mark.parametrize("shown", ["dict", "tuple"])
def test_a_minari_data_set_fits(shown, tmp_path, monkeypatch):
    minari = pytest.importorskip("minari")
    monkeypatch.setenv("MINARI_DATASETS_PATH", str(tmp_path))
    agent, _ = fitted(Chase(shown))
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")
        copying = gym.wrappers.TransformObservation(Chase(shown), copy.deepcopy, None)
        dg.evaluate(agent, collector := minari.DataCollector(copying), 8, seed=0)
        dataset = collector.create_dataset("chase/agent-v0")
    assert dataset.total_episodes == 8  # Nothing that a copy did was collected.
    expected = set(agent.subgoals()[0].condition.split(" and "))
    for source in (dataset, dg.read_demonstrations("minari:chase/agent-v0")):
        assert set(agent.fit(source).subgoals()[0].condition.split(" and ")) == expected
