"""ddBNIRL-S (section 3.2 of the paper)."""

import numpy as np

from ddbnirl_gym.agents.base import StationaryAgent
from ddbnirl_gym.agents.distance_agent import DistanceAgent
from ddbnirl_gym.inference.link_prior import LinkPrior
from ddbnirl_gym.inference.link_sampler import POOL_SIZE, LinkSampler
from ddbnirl_gym.inference.neighbours import nearest, neighbour_count
from ddbnirl_gym.inference.predictive import Queries
from ddbnirl_gym.mdp import TabularMDP

_DONE = 10.0
"""A goal that has been reached is as urgent as one this many steps away."""


class SpatialBNIRL(DistanceAgent, StationaryAgent):
    """Every state has a subgoal, and nearby states tend to share theirs.

    For demonstrators whose choice depends on where they are, and not on when. The order of the
    data does not matter. Nodes are states, and `distances` are hitting times unless given. The
    `habits` are `"places"` and `"local"`.
    """

    _nodes_are_states = True
    _known_habits = ("places", "local")
    _prior: LinkPrior | None = None

    def _default_habits(self) -> tuple[str, ...]:
        """Sharing habits among neighbours takes a space in which one can go back and forth."""
        return self._known_habits if _reversible_share(self.mdp) >= 0.5 else ("places",)

    def _sampler(self) -> LinkSampler:
        evidence = self._evidence()
        if self._prior is None:  # It does not depend on the data.
            self._prior = self._link_prior()
        pooled = self._table_columns() < len(evidence.candidates)
        return LinkSampler(evidence, self._prior, self.mdp.n_states, pooled)

    def _table_columns(self) -> int:
        candidates = super()._table_columns()
        return POOL_SIZE if candidates > 2 * POOL_SIZE and not self._exact else candidates

    def _planned_goals(self) -> np.ndarray:
        """The distances need a plan for every state, whether or not it is a candidate."""
        return np.arange(self.mdp.n_states) if self._distances is None else super()._planned_goals()

    def _neighbours(self) -> tuple[np.ndarray, np.ndarray]:
        n_states = self.mdp.n_states
        if self._distances is not None:
            return self._nearest_in(self._distances, n_states)
        if self._decay is not None:
            return self._nearest_in(self._plan()._hitting_times(np.float32), n_states)
        keep = neighbour_count(n_states, n_states, None)
        return nearest(self._plan()._discounted_times, n_states, keep)

    def _policy(self) -> tuple[np.ndarray, np.ndarray]:
        states = np.arange(self.mdp.n_states)
        queries = Queries(states, np.full_like(states, -1), states)
        return self._predict(queries, None if self._exact else self._urgency)

    def _urgency(self, states: np.ndarray) -> np.ndarray:
        """How much each goal counts in choosing an action, `(states, goals)`.

        A wrong step wastes more of a short trip than of a long one. So a subgoal that is at hand
        is finished before another is begun, and one that is out of reach has no say.
        """
        times = self._plan()._discounted_times(states)
        return 1 / (1 + np.where(times < 0.5, _DONE, times)) + 1e-9


def _reversible_share(mdp: TabularMDP) -> float:
    """The share of the likely moves that a likely move can undo."""
    matrix = mdp.transitions
    source = np.arange(mdp.n_states).repeat(np.diff(matrix.indptr[:: mdp.n_actions]))
    likely = (matrix.data >= 0.25) & (source != matrix.indices)
    source, target = source[likely], matrix.indices[likely].astype(np.int64)
    undone = np.isin(source * mdp.n_states + target, target * mdp.n_states + source)
    return float(undone.mean()) if undone.size else 0.0
