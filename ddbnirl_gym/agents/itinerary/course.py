"""What the summary partition says about the course of a task, and how to run that course."""

from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from ddbnirl_gym.agents.itinerary import routes
from ddbnirl_gym.agents.itinerary.intent import preference
from ddbnirl_gym.agents.itinerary.legs import Itinerary
from ddbnirl_gym.agents.itinerary.visits import bounds, handed_on, to_follow
from ddbnirl_gym.agents.policy import PATIENCE
from ddbnirl_gym.inference.choice.choices import Choices
from ddbnirl_gym.inference.phases.prior import AT_GOAL, EN_ROUTE, ONE_STEP, zones_of
from ddbnirl_gym.planning.plan import SubgoalPlan
from ddbnirl_gym.problem.endings import ROUNDING, chances_to_end, endings, has_end
from ddbnirl_gym.problem.lesson import Lesson

_DETOUR = 3.0
"""Steps out of the way, beyond which the way itself matters."""

_FAR_OFF = 3.0
"""Straying further than this from the demonstrations costs no more."""

_AMONG_PITS = 0.25
"""What a step counts as there. At 1, getting back to the demonstrations is worth great risks."""


@dataclass(frozen=True, eq=False)
class SubgoalGraph:
    """Which subgoal follows which, and when. Indices are positions in `agent.subgoals()`.

    Attributes:
        first: `(subgoals,)` the share of the episodes that begin with each.
        switches: `(subgoals, subgoals)` how often the demonstrator went from one to another.
        on_arrival: `(subgoals,)` the share of visits that ended within two steps of the subgoal.
        dwell: `(subgoals,)` the median number of steps spent there before moving on.
    """

    first: np.ndarray
    switches: np.ndarray
    on_arrival: np.ndarray
    dwell: np.ndarray


class _Visits(NamedTuple):
    """Stretches of an episode that are spent on one subgoal, in order.

    Attributes:
        first, last: Its decisions.
        exit: The state in which it ended.
        zone: How near that exit is to the subgoal.
        dwell: The steps taken at the subgoal.
        opens, closes: Whether the episode began, or ended, with it.
    """

    subgoal: np.ndarray
    first: np.ndarray
    last: np.ndarray
    exit: np.ndarray
    zone: np.ndarray
    dwell: np.ndarray
    opens: np.ndarray
    closes: np.ndarray


class Course:
    """The demonstrations as visits to subgoals.

    Args:
        choices: With a plan for the subgoals and all visited states.
        lesson: The data.
        assigned: `(decisions,)` the subgoal of each.
        goals: `(subgoals,)` as the plan numbers them. All but `graph` needs them to be states.
    """

    def __init__(
        self, choices: Choices, lesson: Lesson, assigned: np.ndarray, goals: np.ndarray
    ) -> None:
        self._choices, self._lesson, self._assigned, self._goals = choices, lesson, assigned, goals
        self._plan = plan = choices.plan
        self._decisions = decisions = lesson.decisions
        self._everywhere = np.arange(lesson.mdp.n_states)
        self._distances = plan.discounted_times(self._everywhere, goals)
        first, closes = bounds(decisions, assigned)
        last = np.append(first[1:], len(assigned)) - 1
        exits = np.where(closes, decisions.successor[last], np.roll(decisions.state, -1)[last])
        exits = np.where(exits < 0, decisions.state[last], exits)
        # A goal that is reached only by an end may be far from its own state, such as the start.
        ended_there = closes & (exits == goals[assigned[first]]) & (plan.sets is None)
        zone = zones_of(np.where(ended_there, 0, self._distances[exits, assigned[first]]))
        there = np.add.reduceat(1 * (self._distances[decisions.state, assigned] < 0.5), first)
        opens, dwell = decisions.step[first] == 0, there * (zone == AT_GOAL)
        self._visits = _Visits(assigned[first], first, last, exits, zone, dwell, opens, closes)
        self._arrived = zone < EN_ROUTE

    def graph(self) -> SubgoalGraph:
        visits, size = self._visits, len(self._goals)
        switches, onward = np.zeros((size, size), np.int64), np.flatnonzero(~visits.closes)
        np.add.at(switches, (visits.subgoal[onward], visits.subgoal[onward + 1]), 1)
        typical = [self._typical(subgoal) for subgoal in range(size)]
        return SubgoalGraph(
            first=np.bincount(visits.subgoal[visits.opens], minlength=size) / visits.opens.sum(),
            switches=switches,
            on_arrival=np.array([np.mean(self._arrived[some]) for some in typical]),
            dwell=np.array([np.median(visits.dwell[some]) for some in typical]),
        )

    def exemplary(self) -> "Course":
        """Without the episodes that fell into a pit or were cut off."""
        finished = self._choices.finished(self._decisions)
        kept = to_follow(self._lesson.mdp, self._decisions, self._assigned, finished)
        lesson = self._lesson._replace(decisions=self._decisions.only(kept))
        return self._of_those_used(lesson, self._assigned[kept])

    def without_bearings(self) -> "Course":
        """Some visits only took their direction from a subgoal. They go to the next one.

        That holds for a state that ends the episode, if more is to come. And two subgoals may take
        turns to explain one way, so a second visit must get halfway to its own.
        """
        visits, states = self._visits, self._decisions.state
        times = self._plan.discounted_times(self._everywhere, self._targets)
        before, left = (times[at, visits.subgoal] for at in (states[visits.first], visits.exit))
        bearing = (2 * left > before) & (zones_of(left) == EN_ROUTE)
        pair = self._decisions.episode[visits.first] * len(self._goals) + visits.subgoal
        nearest_first = left.argsort(kind="stable")
        bearing[nearest_first[np.unique(pair[nearest_first], return_index=True)[1]]] = False
        bearing |= self._lesson.mdp.absorbing[self._goals[visits.subgoal]]
        assigned = handed_on(self._decisions, self._assigned, bearing)
        return self._of_those_used(self._lesson, assigned)

    def with_ends_apart(self) -> "Course":
        """A subgoal that episodes ended at, but that is given up when more is to come, is two."""
        visits, assigned, goals = self._visits, self._assigned.copy(), list(self._goals)
        for subgoal, goal in enumerate(self._goals):
            own = visits.subgoal == subgoal
            ending = own & visits.closes & self._arrived
            if ending.any() and not visits.closes[own].all() and self._targets[subgoal] != goal:
                assigned[self._during(ending)] = len(goals)
                goals.append(goal)
        return Course(self._choices, self._lesson, assigned, np.array(goals))

    def with_waypoints(self) -> "Course":
        """Split each phase in which the demonstrator usually took a long way round, at the turn.

        Inertia can explain a whole loop of a letter, and the shortest way would then leave it out.
        """
        assigned, goals = self._assigned.copy(), list(self._goals)
        for subgoal in range(len(self._goals)):
            visits, target = self._typical(subgoal), self._targets[subgoal]
            detours, turns = np.transpose([self._detour(visit, target) for visit in visits])
            if np.median(detours) > _DETOUR:
                long = detours > _DETOUR / 2
                for visit, turn in zip(visits[long], turns[long], strict=True):
                    assigned[self._visits.first[visit] : int(turn)] = len(goals)
                goals.append(
                    self._decisions.state[int(turns[detours.argsort()[(len(turns) - 1) // 2]])]
                )
        return Course(self._choices, self._lesson, assigned, np.array(goals))

    def advantages(self) -> np.ndarray:
        """The normalized Q of each phase, `(subgoals, S, A)`."""
        return np.array([self._advantages(subgoal) for subgoal in range(len(self._goals))])

    def itinerary(self) -> Itinerary:
        visits = self._visits
        episodes = np.split(visits.subgoal, np.flatnonzero(visits.opens)[1:])
        finished = self._arrived[visits.closes].tolist()
        sentences = [
            routes.sentence(e.tolist(), f) for e, f in zip(episodes, finished, strict=True)
        ]
        firsts = np.unique(visits.subgoal[visits.opens])
        ends = has_end(self._lesson.mdp, self._decisions)
        return Itinerary(
            routes=[routes.follow(int(first), sentences, ends) for first in firsts],
            route_of_state=self._beginnings(firsts),
            targets=self._targets,
            dwell=np.floor(self.graph().dwell),
            mdp=self._lesson.mdp,
        )

    def _of_those_used(self, lesson: Lesson, assigned: np.ndarray) -> "Course":
        used, assigned = np.unique(assigned, return_inverse=True)
        return Course(self._choices, lesson, assigned, self._goals[used])

    def _detour(self, visit: int, target: int) -> tuple[float, int]:
        """The most steps that going by one of a visit's decisions adds, and that decision.

        Only what the actions meant counts: a slip is no detour, and nor is being cut off.
        """
        first, last, end = (
            self._visits.first[visit],
            self._visits.last[visit],
            self._visits.exit[visit],
        )
        path, times = self._decisions.state[first : last + 1], self._plan.discounted_times
        ways = times(path[:1], path)[0] + times(path, np.array([end]))[:, 0]
        ways = np.where(np.isfinite(ways), ways, 0)
        turn, aim = ways.argmax(), target if self._visits.closes[visit] else end
        meant = preference(
            self._plan, self._decisions.only(first + np.arange(turn)), path[turn], aim
        )
        return min(ways.max() - ways[0], meant), first + turn

    def _during(self, visits: np.ndarray) -> np.ndarray:
        """The decisions of some visits."""
        spans = zip(self._visits.first[visits], self._visits.last[visits] + 1, strict=True)
        return np.concatenate([np.arange(first, stop) for first, stop in spans])

    def _typical(self, subgoal: int) -> np.ndarray:
        """A subgoal's visits, without those that an episode's end cut short if there are others."""
        every = self._visits.subgoal == subgoal
        whole = every & ~self._visits.closes
        return np.flatnonzero(whole if whole.any() else every)

    @cached_property
    def _targets(self) -> np.ndarray:
        return np.array([self._target(subgoal) for subgoal in range(len(self._goals))])

    def _target(self, subgoal: int) -> int:
        """The subgoal if the demonstrator went there, or clearly tried to; else the usual exit."""
        visits, goal = self._typical(subgoal), self._goals[subgoal]
        exits, counts = np.unique(self._visits.exit[visits], return_counts=True)
        visited = goal in self._decisions.state or goal in self._decisions.successor
        if visited and np.median(self._visits.zone[visits]) <= ONE_STEP:
            return goal
        spread = counts @ np.minimum(
            self._plan.discounted_times(exits, exits), len(self._everywhere)
        )
        usual = exits[(spread + 0.01 * np.minimum(self._distances[exits, subgoal], 50)).argmin()]
        meant = preference(self._plan, self._decisions.only(self._during(visits)), goal, usual)
        return goal if meant > _DETOUR * len(visits) else usual

    def _advantages(self, subgoal: int) -> np.ndarray:
        """Of the many equally short ways, prefer those on which the demonstrator was seen.

        A step's cost grows as 1 + d², d being the distance to the phase's demonstrated states.
        """
        target = self._targets[subgoal]
        track = np.union1d(self._decisions.state[self._assigned == subgoal], [target])
        off = self._plan.discounted_times(self._everywhere, track).min(axis=1)
        durations = self._step * (1 + np.minimum(off, _FAR_OFF) ** 2)
        discount = max(PATIENCE, self._plan.discount)
        plan = SubgoalPlan(self._lesson.mdp, np.array([target]), discount, durations=durations)
        own, lost = plan.advantages()[0], np.isinf(plan.discounted_times(self._everywhere))
        return np.where(lost, self._to_any_end, own) if lost.any() else own

    @cached_property
    def _ends(self) -> np.ndarray:
        """`(S,)` where episodes ended, and meant to."""
        return endings(self._lesson.mdp, self._choices.without_mishaps(self._decisions)) > 0

    @cached_property
    def _step(self) -> float:
        mdp = self._lesson.mdp
        falls = chances_to_end(mdp, ~self._ends)[~mdp.absorbing]
        return _AMONG_PITS if (falls > ROUNDING).any() else 1.0

    @cached_property
    def _to_any_end(self) -> np.ndarray:
        """The normalized Q for states from which a phase's own end is out of reach."""
        mdp, ends = self._lesson.mdp, self._ends[None]
        return SubgoalPlan(mdp, np.arange(1), self._plan.discount, sets=ends).advantages()[0]

    def _beginnings(self, firsts: np.ndarray) -> np.ndarray:
        """`(S,)` which of the `firsts` the episodes that started nearest to each state chose."""
        visits = self._visits
        openings = self._decisions.state[visits.first[visits.opens]]
        starts, start = np.unique(openings, return_inverse=True)
        votes = np.zeros((len(starts), len(firsts)))
        np.add.at(votes, (start, firsts.searchsorted(visits.subgoal[visits.opens])), 1)
        nearness = (1 + self._plan.discounted_times(self._everywhere, starts)) ** -4 + 1e-30
        return (nearness @ votes * (np.isfinite(self._distances[:, firsts]) + 1e-30)).argmax(axis=1)
