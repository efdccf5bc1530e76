"""A second opinion on the next action: what the demonstrator did nearby, after a like action.

    p(a | s, b) ∝ exp(w · inertia and turning) · (c + n(a | s, b))^v
    n(a | s, b) = Σ_j exp(−(Δ(s, s_j) / reach)²) · like(b, b_j) · [a_j = a]

A hand turns within a cell or two of where it turned before, which is finer than a subgoal tells.
The weights w and v are fitted with n taken from other episodes than the one that is predicted.
"""

import numpy as np
from scipy.special import log_softmax, softmax

from ddbnirl_gym.inference.choice.habits import Habits
from ddbnirl_gym.inference.draws import scattered
from ddbnirl_gym.planning.plan import SubgoalPlan
from ddbnirl_gym.problem.lesson import Lesson

_REACH, _PSEUDO_COUNT = 1.5, 0.3
_PRIOR_MEAN, _PRIOR_SPREAD = np.array([0.5, 1.0, -1.0, 1.0]), 0.7
"""Of the weights of repeating, of a like action, of turning back, and of log n."""
_FEW_VISITS = 4
_FOLDS, _MOST_DECISIONS, _NEWTON_STEPS = 8, 1000, 12


class Precedents:
    """Attributes:
    trust: The prior log-odds that they help. Where states are often visited, the habits suffice.
    """

    def __init__(self, plan: SubgoalPlan, lesson: Lesson) -> None:
        mdp, every = lesson.mdp, lesson.decisions
        seen, previous = every.only(every.action >= 0), every.previous_actions()[every.action >= 0]
        self._plan, self._habits = plan, Habits(("inertia", "turning"), mdp.transitions)
        self._sites, site = np.unique(seen.state, return_inverse=True)
        self._like = self._likeness(mdp.n_actions)
        counts = np.zeros((_FOLDS, len(self._sites), mdp.n_actions + 1, mdp.n_actions))
        np.add.at(counts, (seen.episode % _FOLDS, site, previous[:, 0], seen.action), 1)
        self.trust = 2 * np.log(_FEW_VISITS * len(self._sites) / len(site))
        self._total = counts.sum(axis=0)

        some = scattered(len(site), _MOST_DECISIONS)
        some = some[previous[some, 0] >= 0]
        folds = [some[seen.episode[some] % _FOLDS == fold] for fold in range(_FOLDS)]
        features = [
            self._features(seen.state[part], previous[part], self._total - own)
            for part, own in zip(folds, counts, strict=True)
            if len(part)
        ]
        self._weights = _PRIOR_MEAN
        if features:
            self._weights = _fitted(np.concatenate(features), seen.action[np.concatenate(folds)])

    def log_probabilities(self, state: int, *previous: int) -> np.ndarray:
        features = self._features(np.array([state]), np.array([previous]), self._total)
        return log_softmax(features[0] @ self._weights)

    def _likeness(self, n_actions: int) -> np.ndarray:
        """`(A + 1, A + 1)` the squared overlap of two actions' outcomes. The last is no action."""
        roots = [
            self._habits.transitions[self._sites * n_actions + a].sqrt() for a in range(n_actions)
        ]
        like = np.eye(n_actions + 1)
        like[:-1, :-1] = [[one.multiply(other).sum() for other in roots] for one in roots]
        like[:-1, :-1] /= len(self._sites)
        return like**2

    def _features(self, states: np.ndarray, previous: np.ndarray, counts: np.ndarray) -> np.ndarray:
        """`(contexts, A, weights)`."""
        near = np.exp(-((self._plan.discounted_times(states, self._sites) / _REACH) ** 2))
        found = np.einsum("cba,cb->ca", np.tensordot(near, counts, 1), self._like[previous[:, 0]])
        habits = self._habits.features(states, previous).toarray().reshape(*found.shape, 3)
        return np.dstack([habits, np.log(_PSEUDO_COUNT + found)])


def _fitted(features: np.ndarray, actions: np.ndarray) -> np.ndarray:
    """The posterior mode, by damped Newton steps."""
    weights, precision = _PRIOR_MEAN, np.eye(len(_PRIOR_MEAN)) / _PRIOR_SPREAD**2
    for _ in range(_NEWTON_STEPS):
        chances = softmax(features @ weights, axis=1)
        centred = features - np.einsum("ca,caw->cw", chances, features)[:, None]
        slope = centred[np.arange(len(actions)), actions].sum(0) - precision @ (
            weights - _PRIOR_MEAN
        )
        curvature = np.einsum("ca,caw,cav->wv", chances, centred, centred) + precision
        weights = weights + np.linalg.solve(curvature, slope).clip(-0.5, 0.5)
    return weights
