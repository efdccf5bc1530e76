"""The two models over time: the paper's ddBNIRL-T (section 3.3), and a plan that episodes share."""

from dataclasses import dataclass

import numpy as np

from ddbnirl_gym.inference.choice.choices import Choices
from ddbnirl_gym.inference.links.neighbours import Closeness, nearest_in_time
from ddbnirl_gym.inference.links.sampler import LinkSampler
from ddbnirl_gym.inference.models.base import Group, Model
from ddbnirl_gym.inference.phases.episodes import Episodes, arrivals
from ddbnirl_gym.inference.phases.sampler import PhaseSampler
from ddbnirl_gym.inference.posterior import Posterior
from ddbnirl_gym.problem.decisions import Decisions

MAX_PHASES = 32

_DECISIONS_TO_START_FROM = 1000
_AROUND_AN_EXIT, _VOTES_SAY, _NEVER_LEFT = np.arange(-2, 3), 0.25, 0.03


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

    def phases(self, posterior: Posterior, summary: np.ndarray) -> np.ndarray:
        """Each sample's sequence of phases. Its own clusters would not span the episodes."""
        return np.broadcast_to(summary, posterior.labels.shape)


class SharedPlan(Model):
    """The plan prior of `phases`."""

    grouping = "goal"

    def sampler(self, choices: Choices, decisions: Decisions) -> PhaseSampler:
        evidence, head = choices.evidence(decisions), None
        first = decisions.only(
            decisions.episode <= decisions.episode[:_DECISIONS_TO_START_FROM][-1]
        )
        if 2 * len(first.state) < len(decisions.state):
            head = self.sampler(choices, first)
        stopped = np.isin(decisions.episode, choices.stopped)
        episodes = Episodes.of(decisions, evidence, choices.plan, stopped)
        return PhaseSampler(evidence, episodes, MAX_PHASES, head)

    def locate(self, choices: Choices, group: Group) -> int:
        """Mostly by where the samples leave the phase, around the group's own exits.

        With few actions to choose from, the likeliest goal lies a cell or so beside a stroke.
        """
        votes, own, decisions, labels = group
        last = decisions.closes()
        exits = own[last[own] | (np.diff(own, append=-1) != 1), None]
        near = (exits + _AROUND_AN_EXIT).clip(0, len(last) - 1)
        near = np.unique(near[decisions.episode[near] == decisions.episode[exits]])
        leaves = last[near] | (labels[:, near] != labels[:, (near + 1) % len(last)])
        leaves &= (~last | choices.finished(decisions))[near]  # Not by a fall or a time limit.
        states = arrivals(decisions)[0][near]
        left = np.bincount(states, leaves.mean(axis=0), len(votes))
        return int((votes**_VOTES_SAY * (_NEVER_LEFT + left)).argmax())

    def phases(self, posterior: Posterior, summary: np.ndarray) -> np.ndarray:
        return posterior.labels
