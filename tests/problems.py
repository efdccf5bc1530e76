"""Small problems, and slow but plain solutions to check the package against."""

import itertools
from pathlib import Path

import gymnasium as gym
import numpy as np
import pytest
from scipy.sparse import csgraph
from scipy.special import softmax

import ddbnirl_gym as dg

ROOT = Path(__file__).parents[1]
REAL_DATA = ROOT.parent / "shared" / "data"
needs_real_data = pytest.mark.skipif(
    not REAL_DATA.exists(), reason="the real recordings are not in ../shared/data"
)


def once(*values):
    """A slow case whose lines the other cases also run, so the lowest versions can skip it."""
    return pytest.param(*values, marks=pytest.mark.once)


needs_gymnasium_1 = pytest.mark.skipif(gym.__version__ < "1", reason="needs Gymnasium 1")

SMALL_MAP = """
    S.....1
    .......
    .###...
    .......
    2......
"""


def small_world(**arguments):
    return gym.make("ddbnirl/GridWorld-v0", map=SMALL_MAP, **arguments)


class Chain(gym.Env):
    """Has no model to read."""

    observation_space, action_space = gym.spaces.Discrete(6), gym.spaces.Discrete(2)

    def reset(self, *, seed=None, options=None):
        super().reset(seed=seed)
        self.position = 0
        return 0, {}

    def step(self, action):
        self.position = max(0, self.position + (2 * action - 1) * (self.np_random.random() < 0.8))
        return self.position, float(self.position == 4), self.position == 4, False, {}


def lake(**arguments):
    return gym.make("FrozenLake-v1", is_slippery=False, **arguments)


def shown(env, *ways):
    """Each way is a text of the lake's actions, or else of digits."""
    recorder = dg.Demonstrator(env)
    for way in ways:
        recorder.reset(seed=0)
        for action in way.translate(str.maketrans("<v>^", "0123")):
            recorder.step(int(action))
    return recorder.demonstrations


def small_demos(episodes=3, seed=0, **arguments):
    return dg.Demonstrator(small_world(), noise=0.1).record(episodes, seed, **arguments)


def sampler_of(agent):
    result = agent.inference
    return result.model.sampler(result.choices, result.lesson.decisions)


def random_transitions(n_states, n_actions, seed=0, concentration=0.4):
    rng = np.random.default_rng(seed)
    return rng.dirichlet(np.full(n_states, concentration), (n_states, n_actions))


def corridor(length, success=1.0):
    """Actions: left, right. A move that fails stays put."""
    transitions = np.zeros((length, 2, length))
    for state, action in np.ndindex(length, 2):
        transitions[state, action, np.clip(state + 2 * action - 1, 0, length - 1)] += success
        transitions[state, action, state] += 1 - success
    return transitions


def value_iteration(transitions, reward, discount, sweeps=1500):
    values = np.zeros(len(reward))
    for _ in range(sweeps):
        q = reward[:, None] + discount * transitions @ values
        values = q.max(axis=1)
    return q


def goal_q(transitions, discount):
    """Q*(s, a | g) as (g, s, a)."""
    return np.array([value_iteration(transitions, r, discount) for r in np.eye(len(transitions))])


def normalized(q):
    return (q - q.min(axis=-1, keepdims=True)) / np.ptp(q, axis=-1, keepdims=True)


def step_likelihoods(transitions, values, beta, demos, lapse=0.0):
    """(decisions, goals), with missing actions summed out."""
    policy = (1 - lapse) * softmax(beta * values, axis=-1) + lapse / values.shape[-1]
    rows = []
    for number, path in enumerate(demos.states):
        if demos.actions is None:
            rows += [policy[:, s] @ transitions[s, :, t] for s, t in itertools.pairwise(path)]
        else:
            rows += [policy[:, s, a] for s, a in zip(path, demos.actions[number], strict=False)]
    return np.array(rows)


def all_links(n_nodes):
    """Every assignment of links, and the cluster labels of each."""
    links = np.array(list(itertools.product(range(n_nodes), repeat=n_nodes)))
    graphs = np.eye(n_nodes)[links]
    return links, np.array([csgraph.connected_components(g, directed=False)[1] for g in graphs])


def cluster_terms(labels, node_likelihoods, goal_prior):
    """For each partition, its marginal likelihood and each node's subgoal posterior."""
    together = labels[:, :, None] == labels[:, None, :]
    joint = goal_prior * np.exp(together @ np.log(node_likelihoods))
    marginals = joint.sum(axis=2)
    return np.prod(marginals ** (1 / together.sum(axis=2)), axis=1), joint / marginals[..., None]


def co_clustering(labels, weights=None):
    return np.average(labels[:, :, None] == labels[:, None, :], axis=0, weights=weights)
