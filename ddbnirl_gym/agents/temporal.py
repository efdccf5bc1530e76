"""ddBNIRL-T (section 3.3 of the paper), and its extension to a plan that episodes share."""

import functools
from dataclasses import replace

import numpy as np

from ddbnirl_gym._lanes import fill_blocks
from ddbnirl_gym.agents import routes
from ddbnirl_gym.agents.base import PredictorState
from ddbnirl_gym.agents.distance_agent import DistanceAgent
from ddbnirl_gym.agents.itinerary import Itinerary, SubgoalGraph, typical_visits
from ddbnirl_gym.agents.tracker import Tracker
from ddbnirl_gym.demonstrations import Decisions
from ddbnirl_gym.inference.likelihood import action_probabilities
from ddbnirl_gym.inference.link_sampler import LinkSampler
from ddbnirl_gym.inference.neighbours import distance_prior, nearest_in_time, neighbour_count
from ddbnirl_gym.inference.phase_paths import Episodes
from ddbnirl_gym.inference.phase_sampler import PhaseSampler
from ddbnirl_gym.inference.phase_starts import GivenPath, PathFromLinks
from ddbnirl_gym.inference.phases import zones_of
from ddbnirl_gym.inference.posterior import Posterior
from ddbnirl_gym.inference.sampling import Sampler, Schedule, sample
from ddbnirl_gym.planning.plan import SubgoalPlan

MAX_PHASES = 32

_DECISIONS_TO_START_FROM = 1000
_DECISIONS_PER_SAMPLE = 2000
"""Small data sets get several rounds per sample, since those cost little."""


class TemporalBNIRL(DistanceAgent):
    """Every decision has a subgoal, which the demonstrator keeps for a while.

    For tasks with an order: paths that cross themselves, errands, waiting. By default all episodes
    share one plan, which says what subgoal follows which and when. Giving `self_link`, `decay` or
    `distances` selects the paper's ddCRP over time instead. Nodes are the decisions in order. The
    `habits` are `"actions"`, `"inertia"` and `"places"`. See `DistanceAgent` for the arguments.
    """

    _known_habits = ("actions", "inertia", "places")
    _default_goal_prior = "near"

    def tracker(self) -> Tracker:
        """An online belief about the current subgoal of a demonstrator who starts an episode."""
        plan = self._plan()

        def look_up(state: int) -> tuple[np.ndarray, np.ndarray]:
            states = np.array([state])
            gaps = plan.advantages(states)[:, 0] - 1
            return gaps, zones_of(plan._discounted_times(states)[0])

        cached = self._cached("look up", lambda: functools.lru_cache(1024)(look_up))
        return Tracker(self._cached("plans", self._plans), self.mdp, self._habits, plan.goals, cached)

    def subgoal_graph(self) -> SubgoalGraph:
        """Which of `subgoals()` follows which, and when the switch comes."""
        return SubgoalGraph._of(self._visits(), len(self.subgoals()))

    def phase_policies(self) -> np.ndarray:
        """The action to run in each state while pursuing each of `subgoals()`, `(subgoals, S)`."""
        return self._cached("policies", self._phase_policies).copy()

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

    def _phase_sampler(self, start: PathFromLinks | GivenPath, n_phases: int) -> PhaseSampler:
        evidence, decisions = self._evidence(), self._decisions
        stayed = (decisions.step > 0) & (decisions.state == np.roll(decisions.state, 1))
        zones = zones_of(self._plan()._discounted_times(evidence.seen.sites))
        episodes = Episodes(
            start=np.append(np.flatnonzero(decisions.step == 0), len(stayed)),
            observation=evidence.seen.observation,
            situation=2 * evidence.seen.decision_sites() + stayed,
            zones=fill_blocks(zones.astype(np.float32)),
        )
        return PhaseSampler(evidence, episodes, n_phases, start)

    def _plans(self) -> Posterior:
        """Plans to track with. The ddCRP has none, so they are fitted to its partition."""
        if self._learns_plan:
            return self.posterior
        sampler = self._phase_sampler(GivenPath(self.assignments()), len(self.subgoals()) + 2)
        sampler, schedule = replace(sampler, frozen=True), Schedule(30, 128)
        _, samples = sample(sampler, self._rng("plans"), [None], schedule, self._progress)
        return Posterior(samples, sampler.names, 1, schedule.draws, self.mdp.n_states)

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
        itinerary = self._cached("itinerary", self._itinerary)
        leg, dwelt = itinerary.advance(states, memory, starts)
        subgoal = itinerary.subgoal[leg]
        if deterministic:
            actions = self._cached("policies", self._phase_policies)[subgoal, states]
        else:
            previous = np.full_like(states, -1) if memory is None else np.where(starts, -1, memory[2])
            gaps = self._cached("advantages", self._subgoal_plan().advantages)[subgoal, states] - 1
            beta, lapse = np.median(self.posterior._beta), np.median(self.posterior._lapse)
            utility = self._typical_utility(states, previous)
            actions = self._sample_actions(action_probabilities(gaps, beta, lapse, utility))
        return actions, (leg, dwelt, actions)

    def _subgoal_plan(self) -> SubgoalPlan:
        goals = np.array([subgoal.state for subgoal in self.subgoals()])
        return self._cached("subgoal plan", lambda: SubgoalPlan(self.mdp, goals, self._discount, False))

    def _subgoal_distances(self) -> np.ndarray:
        return self._subgoal_plan()._discounted_times(np.arange(self.mdp.n_states))

    def _typical_utility(self, states: np.ndarray, previous: np.ndarray) -> np.ndarray:
        weights = self._cached("habits", lambda: self.posterior._weights.mean(axis=0))
        return (self._habits.features(states, previous) @ weights).reshape(len(states), -1)

    def _phase_policies(self) -> np.ndarray:
        """Optimal for the subgoal, so that it is sure to be reached. Habits only settle ties."""
        states = np.arange(self.mdp.n_states)
        utility = self._typical_utility(states, np.full_like(states, -1))
        return self._best(np.where(self._subgoal_plan().advantages() == 1, utility, -np.inf))

    def _visits(self) -> list[list[routes.Visit]]:
        return routes.find_visits(self._decisions, self.assignments(), self._subgoal_distances())

    def _itinerary(self) -> Itinerary:
        episodes, distances = self._visits(), self._subgoal_distances()
        graph = SubgoalGraph._of(episodes, distances.shape[1])
        gaps = [np.median([v.gap for v in vs]) for vs in typical_visits(episodes, len(graph.first))]
        sentences = [routes.sentence(visits) for visits in episodes]
        firsts = np.flatnonzero(graph.first)
        return Itinerary(
            routes=[routes.follow(int(first), sentences) for first in firsts],
            route_of_state=np.searchsorted(firsts, self._first_subgoals(episodes, distances)),
            distances=distances,
            radius=np.where(graph.on_arrival >= 0.5, 0.0, gaps),
            dwell=np.floor(graph.dwell),
        )

    def _first_subgoals(self, episodes: list[list[routes.Visit]], distances: np.ndarray) -> np.ndarray:
        """`(S,)` how most of the episodes began that started nearest to each state."""
        starts, start = np.unique(self._decisions.state[self._decisions.step == 0], return_inverse=True)
        votes = np.zeros((len(starts), distances.shape[1]))
        np.add.at(votes, (start, [visits[0].subgoal for visits in episodes]), 1)
        if np.count_nonzero(votes.sum(axis=0)) == 1:
            return np.full(self.mdp.n_states, votes[0].argmax())
        plan = SubgoalPlan(self.mdp, starts, self._discount, False)
        nearness = 1 / (1 + plan._discounted_times(np.arange(self.mdp.n_states))) ** 4 + 1e-30
        return ((nearness @ votes) * (np.isfinite(distances) + 1e-30)).argmax(axis=1)
