"""ddBNIRL-S (section 3.2 of the paper)."""

import numpy as np

from ddbnirl_gym.agents.base import StationaryAgent
from ddbnirl_gym.agents.distance_agent import DistanceAgent
from ddbnirl_gym.inference.link_prior import LinkPrior
from ddbnirl_gym.inference.link_sampler import POOL_SIZE, LinkSampler
from ddbnirl_gym.inference.neighbours import nearest, neighbour_count
from ddbnirl_gym.inference.predictive import Queries


class SpatialBNIRL(DistanceAgent, StationaryAgent):
    """Every state has a subgoal, and nearby states tend to share theirs.

    For demonstrators whose choice depends on where they are, and not on when. The order of the
    data does not matter. Nodes are states, and `distances` are hitting times unless given. The
    `habits` are `"places"` and `"local"`. See `DistanceAgent` for the arguments.
    """

    _known_habits = ("places", "local")
    _default_goal_prior = "near"
    _prior: LinkPrior | None = None

    def _sampler(self) -> LinkSampler:
        evidence = self._evidence()
        if self._prior is None:  # It does not depend on the data.
            self._prior = self._link_prior()
        pooled = self._table_columns() < len(evidence.candidates)
        return LinkSampler(evidence, self._prior, self.mdp.n_states, pooled)

    def _sampler_names(self) -> tuple[str, ...]:
        return LinkSampler.names

    def _table_columns(self) -> int:
        candidates = super()._table_columns()
        return POOL_SIZE if candidates > 2 * POOL_SIZE and not self._exact else candidates

    def _decision_nodes(self) -> np.ndarray:
        return self._decisions.state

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
        probabilities, advantages = self._predict(Queries(states, np.full_like(states, -1), states))
        return probabilities, probabilities if self._exact else advantages
