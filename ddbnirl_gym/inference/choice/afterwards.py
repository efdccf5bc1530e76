"""Habits that explain only what the subgoals leave.

A habit that is local, or that follows the last action, can explain any path with no subgoal at all.
So inference is cut in two: the subgoals are sampled under weak ones at most, and all habits, β
and ε are then fitted to each sample of them.

Subgoals explain the episodes that they were sampled from better than they will any other. So in
that second fit, each episode pursues subgoals that were drawn without it. The less those carry over
between episodes, the lower β comes out, and the more is left to the habits.
"""

from typing import NamedTuple

import numpy as np
from numpy.random import Generator
from scipy import sparse
from scipy.special import logsumexp

from ddbnirl_gym.inference.choice.behaviour import BETA, LAPSE, Behaviour, update_behaviour
from ddbnirl_gym.inference.choice.groups import Groups
from ddbnirl_gym.inference.choice.likelihood import Evidence, action_probabilities
from ddbnirl_gym.inference.choice.observations import Observations
from ddbnirl_gym.kernels.jit import kernel
from ddbnirl_gym.kernels.reference import by_reference
from ddbnirl_gym.kernels.threads import in_threads

_RUNS, _WARMUP, _ROUNDS = 2, 60, 3
"""Each run goes from one sample of the subgoals to the next, and takes a few rounds at each."""

_FOLDS, _MOST_GOALS, _AT_ONCE = 4, 1024, 16
_LAPSE, _BETAS = 0.05, {8: (2.7, 2.7), 25: (8, 2.7), 100: (33, 5), 800: (40, 40)}
"""By the β that foresees other episodes best, the two at which to draw the subgoals anew.

Who shares a subgoal was settled with all episodes in view, which flatters a high β. It does so
more for a real hand than for one that follows the model, so half of the samples take each.
"""


class Parameters(NamedTuple):
    """How the demonstrator chooses in each sample: `(samples,)` twice, and `(samples, weights)`."""

    beta: np.ndarray
    lapse: np.ndarray
    weights: np.ndarray

    def drawn_in(self, share: float) -> "Parameters":
        """With that share of each sample's departure from the mean habit."""
        mean = self.weights.mean(axis=0)
        return self._replace(weights=mean + share * (self.weights - mean))


class _Run(NamedTuple):
    behaviour: Behaviour
    groups: Groups
    seen: Observations


def held_out(
    evidence: Evidence, pursued: np.ndarray, episode: np.ndarray, rng: Generator
) -> np.ndarray:
    """`pursued`, with each subgoal drawn anew from the other episodes that pursued it."""
    if not episode.any():
        return pursued
    goals = np.arange(len(evidence.candidates))
    if len(goals) > _MOST_GOALS:
        goals = evidence.candidates.searchsorted(np.unique(pursued))
    log_prior, redrawn = np.log(evidence.goal_prior[goals]), pursued.copy()

    def weigh(rows: np.ndarray, table: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        """Each decision's part, and each part's log-posteriors without and with its own data."""
        keys = rows + (1 + int(evidence.candidates[-1])) * np.arange(len(rows))[:, None]
        subgoals, subgoal = np.unique(keys.ravel(), return_inverse=True)
        part = subgoal.reshape(rows.shape) * _FOLDS + episode % _FOLDS
        entries = (part.ravel(), np.tile(evidence.seen.observation, len(rows)))
        shape = (len(subgoals) * _FOLDS, len(table))
        own = sparse.csr_array((np.ones(part.size), entries), shape) @ table
        whole = own.reshape(len(subgoals), _FOLDS, -1).sum(axis=1).repeat(_FOLDS, axis=0)
        return part, log_prior + whole - own, log_prior + whole

    def foresight(beta: float) -> float:
        _, others, whole = weigh(pursued[:: 1 + len(pursued) // 4], _table(evidence, goals, beta))
        return float(np.sum(logsumexp(whole, 1) - logsumexp(others, 1)))

    betas = _BETAS[max(_BETAS, key=foresight)]
    for half, beta in zip(np.array_split(redrawn, 2), betas, strict=True):
        table = _table(evidence, goals, beta)
        for rows in (half[at : at + _AT_ONCE] for at in range(0, len(half), _AT_ONCE)):
            part, others, _ = weigh(rows, table)
            drawn = (others + rng.gumbel(size=others.shape)).argmax(axis=1)
            rows[:] = evidence.candidates[goals[drawn[part]]]
    return redrawn


def _table(evidence: Evidence, goals: np.ndarray, beta: float) -> np.ndarray:
    """Log-likelihoods `(observations, goals)`."""
    seen, chances = evidence.seen, action_probabilities(evidence.gaps[goals], beta, _LAPSE)
    sites = seen.site.repeat(np.diff(seen.first_observation))
    return np.log(np.einsum("goa,oa->og", chances[:, sites], seen.odds))


def fit_habits(evidence: Evidence, pursued: np.ndarray, rng: Generator) -> Parameters:
    """`pursued` is `(samples, decisions)`, the subgoal of each decision."""

    def run(part: tuple[np.ndarray, Generator]) -> list[np.ndarray]:
        samples, rng = part
        behaviour, rows = Behaviour.start(rng, evidence, {}), []
        work = _Run(behaviour, Groups.empty(evidence.seen, len(evidence.gaps)), evidence.seen)
        for number, goals in enumerate([*samples[:1].repeat(_WARMUP // _ROUNDS, axis=0), *samples]):
            candidates = evidence.candidates.searchsorted(goals)
            _update(rng, work, evidence.gaps, candidates, number < _WARMUP // _ROUNDS)
            rows.append(np.append(behaviour.values[[BETA, LAPSE]], behaviour.weights))
        return rows[len(rows) - len(samples) :]

    parts = list(zip(np.array_split(pursued, _RUNS), rng.spawn(_RUNS), strict=True))
    rows = np.array([row for part in in_threads(run, parts) for row in part])
    return Parameters(rows[:, 0], rows[:, 1], rows[:, 2:].astype(np.float32))


@kernel
def _update(rng: Generator, whole: _Run, gaps: np.ndarray, goal: np.ndarray, adapt: bool) -> None:
    work = by_reference(whole)
    for _ in range(_ROUNDS):
        update_behaviour(rng, work.behaviour, work.groups, work.seen, gaps, goal, adapt)
