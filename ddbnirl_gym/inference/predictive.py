"""Action prediction (section 4.1 of the paper): the likelihood, averaged over the posterior."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from ddbnirl_gym.inference.choice.afterwards import Parameters
from ddbnirl_gym.inference.choice.choices import Choices
from ddbnirl_gym.kernels import lanes
from ddbnirl_gym.kernels.jit import kernel
from ddbnirl_gym.kernels.lanes import WIDTH, load, singles, store

ByState = Callable[[np.ndarray], np.ndarray]

_ENTRIES_AT_ONCE = 2**24


class Prediction(NamedTuple):
    """Both are `(queries, A)`.

    Attributes:
        probabilities: The posterior predictive distribution of the action.
        scores: The same with each subgoal weighted by its urgency.
    """

    probabilities: np.ndarray
    scores: np.ndarray


class Predictive(NamedTuple):
    """Samples to predict with.

    Attributes:
        clusters: `(samples, nodes)` as rows of `goals`.
        goals: `(clusters, draws)` of the subgoal.
    """

    clusters: np.ndarray
    goals: np.ndarray
    parameters: Parameters


class Queries(NamedTuple):
    """Decisions to predict.

    Attributes:
        state: `(queries,)`.
        node: `(queries,)` the node whose subgoal applies.
        previous: `(queries, 2)` the last actions, or None.
        odds: `(queries, A)` to condition on what was seen of the action, or None.
    """

    state: np.ndarray
    node: np.ndarray
    previous: np.ndarray | None = None
    odds: np.ndarray | None = None


def predict_actions(
    posterior: Predictive, choices: Choices, queries: Queries, urgency_at: ByState | None = None
) -> Prediction:
    """`urgency_at(states)` gives `(states, goals)`."""
    habits, goals = choices.habits, choices.plan.goals
    n_samples, n_actions = len(posterior.parameters.beta), habits.n_actions
    sample = lanes.fill_blocks(np.arange(n_samples))
    beta, lapse, _ = posterior.parameters
    settings = np.array(
        [beta[sample], lapse[sample], np.arange(len(sample)) < n_samples],
        dtype=np.float32,
    )
    weights = np.ascontiguousarray(posterior.parameters.weights[sample].T)
    position = np.zeros(goals[-1] + 1, np.uint32)
    position[goals] = np.arange(len(goals))
    out = np.zeros((len(queries.state), 2, n_actions))
    size = max(1, _ENTRIES_AT_ONCE // (n_actions * max(len(goals), len(sample))))
    for part in (slice(start, start + size) for start in range(0, len(out), size)):
        states, site = np.unique(queries.state[part], return_inverse=True)
        previous = None if queries.previous is None else queries.previous[part]
        features = habits.features(queries.state[part], previous)
        _accumulate(
            choices.gaps(states),
            np.ones((len(states), len(goals))) if urgency_at is None else urgency_at(states),
            site,
            position[posterior.goals[posterior.clusters[:, queries.node[part]]]],
            np.ascontiguousarray(features.astype(np.float32) @ weights),
            np.ones((len(site), n_actions)) if queries.odds is None else queries.odds[part],
            settings,
            lanes.aligned_zeros((3 * n_actions + 1, WIDTH), np.float32),
            out[part],
        )
    out /= out.sum(axis=2, keepdims=True)
    return Prediction(out[:, 0].copy(), out[:, 1].copy())


@kernel
def _accumulate(
    gaps: np.ndarray,
    urgency: np.ndarray,
    site: np.ndarray,
    draws: np.ndarray,
    utility: np.ndarray,
    odds: np.ndarray,
    settings: np.ndarray,
    scratch: np.ndarray,
    out: np.ndarray,
) -> None:
    """Sum over the samples, one to a lane. `settings` holds their β, ε and weight."""
    n_actions, blocks, n_draws = gaps.shape[2], settings.shape[1] // WIDTH, draws.shape[2]
    terms = scratch[2 * n_actions :]  # A row per action, and then the urgency.
    for query in range(len(site)):
        for block in range(blocks):
            beta, lapse = load(settings, block), load(settings, blocks + block)
            weight = load(settings, 2 * blocks + block) / n_draws
            for row in range(2 * n_actions):
                store(scratch, row, 0.0)
            for draw in range(n_draws):
                for lane in range(WIDTH):
                    goal = draws[min(block * WIDTH + lane, len(draws) - 1), query, draw]
                    terms[n_actions, lane] = urgency[site[query], goal]
                    for action in range(n_actions):
                        terms[action, lane] = gaps[goal, site[query], action]
                high = singles(-np.inf)
                for action in range(n_actions):
                    habit = load(utility, (query * n_actions + action) * blocks + block)
                    logit = beta * load(terms, action) + habit
                    store(terms, action, logit)
                    high = lanes.maximum(high, logit)
                normalizer, evidence = singles(0.0), singles(1e-36)
                for action in range(n_actions):
                    store(terms, action, lanes.exp(load(terms, action) - high))
                    normalizer += load(terms, action)
                scale = (1 - lapse) / normalizer
                for action in range(n_actions):
                    joint = odds[query, action] * (scale * load(terms, action) + lapse / n_actions)
                    store(terms, action, joint)
                    evidence += joint
                scale = 1 / evidence
                for action in range(n_actions):
                    share, row = load(terms, action) * scale, n_actions + action
                    store(scratch, action, load(scratch, action) + share)
                    store(scratch, row, load(scratch, row) + share * load(terms, n_actions))
            for row in range(2 * n_actions):
                out[query, row // n_actions, row % n_actions] += lanes.total(
                    weight * load(scratch, row)
                )
