"""ddBNIRL-S (section 3.2 of the paper)."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from ddbnirl_gym.inference.choice.choices import Choices
from ddbnirl_gym.inference.links import neighbours
from ddbnirl_gym.inference.links.prior import LinkPrior
from ddbnirl_gym.inference.links.sampler import POOL_SIZE, LinkSampler
from ddbnirl_gym.inference.models.base import Model
from ddbnirl_gym.planning.plan import plan_subgoals
from ddbnirl_gym.problem.decisions import Decisions


@dataclass(frozen=True, eq=False)
class StateLinks(Model):
    """A ddCRP over the states. Unless it is to be `exact`, many candidates go through a pool."""

    links: neighbours.Closeness
    exact: bool = False

    by_state = True

    @property
    def grouping(self) -> str:
        return "goal" if self.links.decay is None and self.links.distances is None else "cluster"

    def sampler(self, choices: Choices, decisions: Decisions) -> LinkSampler:
        evidence = choices.evidence(decisions)
        pooled = self.table_columns(len(evidence.candidates)) < len(evidence.candidates)
        return LinkSampler(evidence, self.prior, evidence.seen.sites, pooled)

    def goals_to_plan(self, needed: np.ndarray) -> np.ndarray:
        """The distances need a plan for every state, whether or not it is a candidate."""
        return np.arange(self.mdp.n_states) if self.links.distances is None else needed

    def table_columns(self, n_candidates: int) -> int:
        return POOL_SIZE if n_candidates > 2 * POOL_SIZE and not self.exact else n_candidates

    @cached_property
    def prior(self) -> LinkPrior:
        return self.links.prior(*self.nearest(None))

    def nearest(self, decisions: Decisions | None) -> tuple[np.ndarray, np.ndarray]:
        """Each node's nearest nodes, and the distances to them."""
        if self.links.distances is not None:
            return self.links.nearest_in(self.links.distances, self.mdp.n_states)
        plan, n_states = plan_subgoals(self.mdp, None, self.assumptions.discount), self.mdp.n_states
        if self.links.decay is not None:
            return self.links.nearest_in(plan.hitting_times(np.float32), n_states)
        return neighbours.nearest(plan.discounted_times, n_states, self.links.kept(n_states))
