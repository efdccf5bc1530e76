"""The two models over time: the paper's ddBNIRL-T (section 3.3), and a plan that episodes share."""

from dataclasses import dataclass

import numpy as np

from ddbnirl_gym.inference.choice.choices import Choices
from ddbnirl_gym.inference.links.neighbours import Closeness, nearest_in_time
from ddbnirl_gym.inference.links.sampler import LinkSampler
from ddbnirl_gym.inference.models.base import Model
from ddbnirl_gym.inference.phases.sampler import PhaseSampler
from ddbnirl_gym.inference.posterior import Posterior
from ddbnirl_gym.problem.decisions import Decisions

MAX_PHASES = 32

_PATHS_TO_TRACK_WITH = 16
_DECISIONS_TO_START_FROM = 1000


@dataclass(frozen=True, eq=False)
class TimeLinks(Model):
    """A ddCRP over the decisions."""

    links: Closeness

    def sampler(self, choices: Choices, decisions: Decisions) -> LinkSampler:
        return LinkSampler(choices.evidence(decisions), self.links.prior(*self.nearest(decisions)))

    def nearest(self, decisions: Decisions) -> tuple[np.ndarray, np.ndarray]:
        """Each node's nearest nodes, and the distances to them."""
        if self.links.distances is not None:
            return self.links.nearest_in(self.links.distances, len(decisions.state))
        keep = self.links.kept(len(decisions.state), decisions.step.max() + 1)
        return nearest_in_time(decisions.episode, decisions.time, keep)

    def phase_paths(self, posterior: Posterior, summary: np.ndarray) -> tuple[np.ndarray, int]:
        """Sequences of phases for a tracker to learn from, and how many phases to allow for."""
        return np.array([summary, summary]), summary.max() + 3


class SharedPlan(Model):
    """The plan prior of `phases`. Its chains start from a sample of the ddCRP over time."""

    traced = PhaseSampler.names

    def sampler(self, choices: Choices, decisions: Decisions) -> PhaseSampler:
        head = decisions.only(slice(_DECISIONS_TO_START_FROM))
        prior = Closeness().prior(*nearest_in_time(head.episode, head.step, 15))
        start = LinkSampler(choices.evidence(head), prior)
        return PhaseSampler.of(choices, decisions, MAX_PHASES, start)

    def locate(self, choices: Choices, votes: np.ndarray, states: np.ndarray) -> int:
        """The place where a phase is left already tells how far its subgoal is."""
        return int(votes.argmax())

    def phase_paths(self, posterior: Posterior, summary: np.ndarray) -> tuple[np.ndarray, int]:
        spaced = np.linspace(0, len(posterior.labels) - 1, _PATHS_TO_TRACK_WITH).astype(int)
        return posterior.labels[spaced], MAX_PHASES
