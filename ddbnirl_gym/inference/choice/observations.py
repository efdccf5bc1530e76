"""The demonstrations as the samplers see them: each distinct observation once."""

from typing import NamedTuple

import numpy as np
from scipy import sparse

from ddbnirl_gym.inference.choice.habits import Habits
from ddbnirl_gym.kernels.lanes import WIDTH, block_count
from ddbnirl_gym.problem.decisions import Decisions


class Entries(NamedTuple):
    """A sparse matrix as a list, in which neighbours rarely share a row or a column.

    Sums over it then never wait for the previous addition, nor for a mispredicted end of a row.
    """

    row: np.ndarray
    column: np.ndarray
    value: np.ndarray

    @classmethod
    def of(cls, matrix: sparse.csr_array) -> "Entries":
        row = np.arange(matrix.shape[0]).repeat(np.diff(matrix.indptr))
        order = np.lexsort((np.arange(len(row)) - matrix.indptr[row], row // 512))
        row, column = (index[order].astype(np.uint32) for index in (row, matrix.indices))
        return cls(row, column, matrix.data[order].astype(np.float32))


class Observations(NamedTuple):
    """Decisions grouped into observations, observations into contexts, contexts into sites.

    A *site* is a state in which something was decided. A *context* is a site and, if it matters,
    the last actions. An *observation* is a context and what was seen of the action there.

    Attributes:
        sites: `(sites,)` the state of each site.
        site: `(contexts,)` the site of each context.
        first_observation: `(contexts + 1,)` where each context's observations begin.
        odds: `(observations, A)` how well each action explains what was seen, scaled to sum to 1:
            an indicator if the action was recorded, else T(s′ | s, a).
        first_decision: `(observations + 1,)` where each observation begins in `decisions`.
        decisions: `(decisions,)` the decisions, sorted by observation.
        observation: `(decisions,)` the observation of each decision.
        sets: `(sets, A)` the weights that come one for each action, and share their feature.
        shared: Those features, as `(contexts, sets)`.
        features: The rest of Φ, with a row for each entry of `preference`.
        kind: `(weights,)` the kind of habit of each weight.
        information: `(weights,)` about how much the data say on each weight.
        preference: `(contexts, A)` a fixed utility, which adds to that of the habits. Its rows are
            filled up to whole blocks with −∞.
    """

    sites: np.ndarray
    site: np.ndarray
    first_observation: np.ndarray
    odds: np.ndarray
    first_decision: np.ndarray
    decisions: np.ndarray
    observation: np.ndarray
    sets: np.ndarray
    shared: Entries
    features: Entries
    kind: np.ndarray
    information: np.ndarray
    preference: np.ndarray

    def with_fixed(self, weights: np.ndarray) -> "Observations":
        """With the habits turned into a preference, and no weights left to infer."""
        utility, (row, column, value) = self.preference.copy(), self.features
        np.add.at(utility.reshape(-1), row, value * weights[column])
        context, which, value = self.shared
        own = value[:, None] * weights[self.sets[which]]
        np.add.at(utility[:, : own.shape[1]], context, own)
        none = Entries(row[:0], column[:0], value[:0])
        return self._replace(
            sets=self.sets[:0],
            shared=none,
            features=none,
            kind=self.kind[:0],
            information=self.information[:0],
            preference=utility,
        )

    def decision_sites(self) -> np.ndarray:
        """The site of each decision."""
        return self.site.repeat(np.diff(self.first_observation))[self.observation]


def observe(decisions: Decisions, habits: Habits) -> Observations:
    n_actions, n_states = habits.n_actions, habits.transitions.shape[1]
    previous = decisions.previous_actions()
    previous[:, ["inertia" not in habits and "turning" not in habits, "turning" not in habits]] = -1
    context_key = (decisions.state * (n_actions + 1) + previous[:, 0] + 1) * (n_actions + 1)
    context_key = np.unique(context_key + previous[:, 1] + 1, return_inverse=True)[1]
    seen = np.where(decisions.action >= 0, decisions.action, n_actions + decisions.successor)
    _, example, observation, counts = np.unique(
        context_key * (n_actions + n_states) + seen,
        return_index=True,
        return_inverse=True,
        return_counts=True,
    )
    first_observation = np.unique(context_key[example], return_index=True)[1]
    states, previous = (field[example[first_observation]] for field in (decisions.state, previous))
    sites, site = np.unique(states, return_inverse=True)

    features = habits.features(states, previous)
    visits = np.add.reduceat(counts, first_observation).repeat(n_actions)
    weighted_squares = visits.repeat(np.diff(features.indptr)) * features.data**2
    preference = np.zeros((len(states), block_count(n_actions) * WIDTH), np.float32)
    preference[:, n_actions:], rest = -np.inf, features.copy()
    rest.data[np.isin(rest.indices, habits.sets)] = 0
    rest.eliminate_zeros()
    entries, in_preference = Entries.of(rest), np.flatnonzero(preference == 0).astype(np.uint32)
    return Observations(
        sites=sites,
        site=site,
        first_observation=np.append(first_observation, len(example)),
        odds=decisions.only(example).odds(habits.transitions).astype(np.float32),
        first_decision=np.append(0, counts.cumsum()),
        decisions=np.argsort(observation, kind="stable"),
        observation=observation,
        sets=habits.sets,
        shared=Entries.of(features[::n_actions][:, habits.sets[:, 0]]),
        features=entries._replace(row=in_preference[entries.row]),
        kind=habits.kind,
        preference=preference,
        information=np.bincount(features.indices, weighted_squares, len(habits.kind)) / n_actions,
    )
