"""ddBNIRL-T (section 3.3 of the paper), and its extension to a plan that episodes share."""

from dataclasses import replace

import numpy as np

from ddbnirl_gym._lanes import fill_blocks
from ddbnirl_gym.agents.base import PredictorState
from ddbnirl_gym.agents.course import Course, SubgoalGraph
from ddbnirl_gym.agents.distance_agent import DistanceAgent
from ddbnirl_gym.agents.itinerary import Itinerary
from ddbnirl_gym.agents.tracker import SampledPlans, Tracker
from ddbnirl_gym.demonstrations import Decisions
from ddbnirl_gym.inference.likelihood import action_probabilities
from ddbnirl_gym.inference.link_sampler import LinkSampler
from ddbnirl_gym.inference.neighbours import distance_prior, nearest_in_time, neighbour_count
from ddbnirl_gym.inference.phase_paths import Episodes
from ddbnirl_gym.inference.phase_sampler import PhaseSampler
from ddbnirl_gym.inference.phase_starts import PathFromLinks
from ddbnirl_gym.inference.phases import zones_of
from ddbnirl_gym.inference.posterior import Posterior
from ddbnirl_gym.inference.sampling import Sampler, Schedule, sample

MAX_PHASES = 32

_PATHS_TO_TRACK_WITH = 16
_DECISIONS_TO_START_FROM = 1000
_DECISIONS_PER_SAMPLE = 2000
"""Small data sets get several rounds per sample, since those cost little."""


class TemporalBNIRL(DistanceAgent):
    """Every decision has a subgoal, which the demonstrator keeps for a while.

    For tasks with an order: paths that cross themselves, errands, waiting. By default all episodes
    share one plan, which says what subgoal follows which and when. Giving `self_link`, `decay` or
    `distances` selects the paper's ddCRP over time instead. Nodes are the decisions in order. The
    `habits` are `"actions"` and `"inertia"`.
    """

    _known_habits = ("actions", "inertia")

    def tracker(self) -> Tracker:
        """An online belief about the current subgoal of a demonstrator who starts an episode."""
        return Tracker(self._cached("plans", self._sampled_plans))

    def subgoal_graph(self) -> SubgoalGraph:
        """Which of `subgoals()` follows which, and when the switch comes."""
        return self._course().graph()

    def phase_policies(self) -> np.ndarray:
        """The action to run in each state while pursuing each of `subgoals()`, `(subgoals, S)`."""
        return self._best_of(self._course().advantages(self.mdp))

    # Learning

    @property
    def _learns_plan(self) -> bool:
        return self._self_link is None and self._decay is None and self._distances is None

    def _sampler(self) -> Sampler:
        if not self._learns_plan:
            return LinkSampler(self._evidence(), self._link_prior())
        head = Decisions(*(field[:_DECISIONS_TO_START_FROM] for field in self._decisions))
        prior = distance_prior(*nearest_in_time(head.episode, head.step, 15), None, None)
        start = PathFromLinks(LinkSampler(self._evidence(head), prior), MAX_PHASES)
        return self._phase_sampler(start, MAX_PHASES)

    def _sampler_names(self) -> tuple[str, ...]:
        return PhaseSampler.names if self._learns_plan else LinkSampler.names

    def _first_thin(self) -> int:
        affordable = _DECISIONS_PER_SAMPLE // len(self._decisions.state)
        return int(np.clip(affordable, 1, 3)) if self._learns_plan else 1

    def _neighbours(self) -> tuple[np.ndarray, np.ndarray]:
        decisions = self._decisions
        if self._distances is not None:
            return self._nearest_in(self._distances, len(decisions.state))
        keep = neighbour_count(len(decisions.state), decisions.step.max() + 1, self._decay)
        return nearest_in_time(decisions.episode, decisions.time, keep)

    def _phase_sampler(self, start: PathFromLinks | None, n_phases: int) -> PhaseSampler:
        evidence, decisions = self._evidence(), self._decisions
        stayed = (decisions.step > 0) & (decisions.state == np.roll(decisions.state, 1))
        zones = zones_of(self._plan()._discounted_times(evidence.seen.sites, evidence.candidates))
        episodes = Episodes(
            start=np.append(np.flatnonzero(decisions.step == 0), len(stayed)),
            observation=evidence.seen.observation,
            situation=2 * evidence.seen.decision_sites() + stayed,
            zones=fill_blocks(zones.astype(np.float32)),
        )
        return PhaseSampler(evidence, episodes, n_phases, start)

    def _sampled_plans(self) -> SampledPlans:
        return SampledPlans(self._plan_posterior(), self.mdp, self._plan(), self._habits)

    def _plan_posterior(self) -> Posterior:
        """Plans to track with: given sampled phases, all else is fitted again with inertia free."""
        if self._learns_plan:
            labels, n_phases = self.posterior.labels, MAX_PHASES
            paths = labels[np.linspace(0, len(labels) - 1, _PATHS_TO_TRACK_WITH).astype(int)]
        else:
            paths, n_phases = self.assignments()[None].repeat(2, axis=0), len(self.subgoals()) + 2
        sampler = self._phase_sampler(None, n_phases)
        sampler = replace(sampler, evidence=sampler.evidence._replace(inertia=None))
        schedule, starts = Schedule(25, 256 // len(paths)), [{"path": path} for path in paths]
        _, samples = sample(sampler, self._rng("plans"), starts, schedule, self._progress)
        return Posterior(samples, sampler.names, len(paths), 256, self.mdp.n_states)

    def _locate(self, votes: np.ndarray, decisions: np.ndarray) -> int:
        """In a plan, the place where a phase is left already tells how far its subgoal is."""
        return int(votes.argmax()) if self._learns_plan else super()._locate(votes, decisions)

    # Acting

    def _forecast(self, states: np.ndarray, actions: np.ndarray) -> np.ndarray:
        tracker, rows = self.tracker(), np.empty((len(actions), self.mdp.n_actions))
        for step, state in enumerate(states):
            tracker.observe(state, actions[step - 1] if step else None)
            rows[step] = tracker.action_probabilities()
        return rows

    def _act(
        self, states: np.ndarray, memory: PredictorState, starts: np.ndarray, deterministic: bool
    ) -> tuple[np.ndarray, PredictorState]:
        itinerary, advantages, policies = self._cached("schedule", self._schedule)
        leg, dwelt = itinerary.advance(states, memory, starts)
        subgoal = itinerary.subgoal[leg]
        if deterministic:
            actions = policies[subgoal, states]
        else:
            previous = np.full_like(states, -1)
            if memory is not None:
                previous = np.where(starts, previous, memory[2])
            beta, lapse = np.median(self.posterior._beta), np.median(self.posterior._lapse)
            utility = self._typical_utility(states, previous)
            probabilities = action_probabilities(advantages[subgoal, states], beta, lapse, utility)
            actions = self._sample_actions(probabilities)
        return actions, (leg, dwelt, actions)

    def _schedule(self) -> tuple[Itinerary, np.ndarray, np.ndarray]:
        """The legs to run, and the normalized Q and the best actions on each."""
        course = self._course().with_waypoints().with_waypoints()
        advantages = course.advantages(self.mdp)
        return course.itinerary(self.mdp), advantages, self._best_of(advantages)

    def _course(self) -> Course:
        goals = np.array([subgoal.state for subgoal in self.subgoals()])
        return Course(self._plan(), self._decisions, self.assignments(), goals)

    def _typical_utility(self, states: np.ndarray, previous: np.ndarray) -> np.ndarray:
        weights = self._cached("mean weights", lambda: self.posterior._weights.mean(axis=0))
        return (self._habits.features(states, previous) @ weights).reshape(len(states), -1)

    def _best_of(self, advantages: np.ndarray) -> np.ndarray:
        """Optimal for the phase, so that its end is sure to be reached. Habits only settle ties."""
        states = np.arange(self.mdp.n_states)
        utility = self._typical_utility(states, np.full_like(states, -1))
        return self._best(np.where(advantages == 1, utility, -np.inf))
