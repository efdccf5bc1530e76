"""From the summary of a posterior to routes through conditions."""

from dataclasses import dataclass, replace

import numpy as np

from ddbnirl_gym.agents.itinerary import routes, visits
from ddbnirl_gym.agents.policy import PATIENCE
from ddbnirl_gym.agents.tasks.goals import closing, of_subgoals
from ddbnirl_gym.inference.result import Inference
from ddbnirl_gym.planning.plan import SubgoalPlan
from ddbnirl_gym.problem.endings import endings, has_end, twinned
from ddbnirl_gym.problem.lesson import Lesson
from ddbnirl_gym.problem.spaces.conditions import Condition, Place

_FEWEST_TO_AGREE = 3


@dataclass(frozen=True, eq=False)
class Task:
    """Routes through subgoals, laid end to end as *legs*.

    Attributes:
        goals: For each of `subgoals()`, its condition and then others to fall back on. After those
            come the milestones, which count as subgoals where they took a detour, and the
            condition of the end if no subgoal led to it.
        owner: `(goals,)` the one of `subgoals()` that each stands in for.
        subgoal: `(legs,)`.
        next: `(legs,)` the leg after each. The last of a route that ends is its own next.
        first: `(routes,)` their first legs.
        starts, route: `(episodes,)` where each began in the lesson's MDP, and which route it took.
        dwell, length: `(subgoals,)` the usual steps of waiting there, and of getting there.
        liking: `(subgoals, 2, A)` how often each action was taken on the way, and once there.
        taken: `(S, A)` how often it was taken in each state of the lesson's MDP.
        end: The state in which most episodes ended, if they agree on one.
        has_end: Whether most came to an end of their own.
        is_ended: Whether most ended by a move that leaves no state of its own, such as "done".
    """

    lesson: Lesson
    discount: float
    goals: list[list[Condition] | list[Place]]
    owner: np.ndarray
    subgoal: np.ndarray
    next: np.ndarray
    first: np.ndarray
    starts: np.ndarray
    route: np.ndarray
    dwell: np.ndarray
    length: np.ndarray
    liking: np.ndarray
    taken: np.ndarray
    end: int | None
    has_end: bool
    is_ended: bool

    @classmethod
    def of(cls, learned: Inference) -> "Task":
        lesson, goals = learned.lesson, of_subgoals(learned)
        owner = [*range(len(goals)), *(k for k, via in enumerate(learned.milestones) for _ in via)]
        milestones = range(len(goals), len(owner))
        goals += [[condition] for passed in learned.milestones for condition in passed]
        moves = lesson.decisions.moves()
        if not len(moves.state):  # Unrelated pairs.
            moves = lesson.decisions._replace(successor=lesson.decisions.state)
        pursued = learned.assignments[moves.positions_in(lesson.decisions)]
        kept = visits.to_follow(lesson.mdp, moves, pursued, learned.choices.finished(moves))
        moves, pursued = moves.only(kept), pursued[kept]
        condition, unclosed = closing(learned, moves, pursued)
        if len(unclosed):
            if condition not in (known := [each[0] for each in goals]):
                goals.append([condition])
                owner.append(pursued[unclosed[0]])
            pursued[unclosed] = [*known, condition].index(condition)

        discount = max(PATIENCE, learned.model.assumptions.discount)
        sets = np.array([each[0].holds(lesson.mdp.numbering) for each in goals])
        plan = SubgoalPlan(lesson.mdp, np.arange(len(sets)), discount, sets=sets)
        left = plan.discounted_times(moves.successor)
        pursued = visits.handed_on(moves, pursued, ~visits.came_near(moves, pursued, left))
        if is_timed(lesson):
            pursued = visits.without_tails(moves, pursued, sets)
        for milestone in milestones:
            pursued = visits.by_way_of(moves, pursued, milestone, sets[milestone])
        pursued = visits.without_needless(plan, moves, pursued)

        begins, closes = visits.bounds(moves, pursued)
        episodes = np.split(pursued[begins], np.flatnonzero(closes)[:-1] + 1)
        finished = visits.came_near(moves, pursued, left)[closes].tolist()
        sentences = [
            routes.sentence(e.tolist(), f) for e, f in zip(episodes, finished, strict=True)
        ]
        openers = np.array([episode[0] for episode in episodes])
        counts = np.bincount(openers)
        firsts = np.flatnonzero(counts >= max(min(2, counts.max()), visits.RARE * counts.max()))
        usual = np.isin(openers, firsts)

        inside = sets[pursued, moves.state]
        waits = np.add.reduceat(1 * (inside & (moves.state == moves.successor)), begins)
        liking, told = np.zeros((len(sets), 2, lesson.mdp.n_actions)), moves.action >= 0
        np.add.at(liking, (pursued[told], 1 * inside[told], moves.action[told]), 1)

        ended, ends = endings(lesson.mdp, moves), has_end(lesson.mdp, moves)
        agreed = ended.max() >= max(_FEWEST_TO_AGREE, (len(episodes) + 1) / 2)

        def medians(values: np.ndarray) -> np.ndarray:
            own = (values[pursued[begins] == subgoal] for subgoal in range(len(sets)))
            return np.array([np.median(each) if len(each) else 1.0 for each in own])

        return cls(
            lesson,
            discount,
            goals,
            np.array(owner),
            *routes.as_legs([routes.follow(int(first), sentences, ends) for first in firsts]),
            starts=moves.state[moves.opens()][usual],
            route=firsts.searchsorted(openers[usual]),
            dwell=np.floor(medians(waits)),
            length=medians(np.diff(begins, append=len(pursued))),
            liking=liking,
            taken=moves.action_counts(lesson.mdp.transitions, np.float32),
            end=int(ended.argmax()) if agreed else None,
            has_end=ends,
            is_ended=2 * ended[twinned(lesson.mdp)].sum() > len(episodes),
        )

    @property
    def has_order(self) -> bool:
        """Whether any route has more than one leg."""
        return len(self.next) > len(self.first)

    @property
    def stops_too_soon(self) -> bool:
        """Whether a route ends, though only a time limit ended the episodes."""
        return any(self.next == np.arange(len(self.next))) and is_timed(self.lesson)

    def apart(self, count: int) -> "Task":
        """With each of the first subgoals as a route of its own."""
        each = np.arange(count)
        return replace(self, subgoal=each, next=each, first=each, has_end=False)

    def legs_from(self, leg: int) -> list[int]:
        """It and those that follow, once each."""
        legs = [leg]
        while self.next[legs[-1]] not in legs:
            legs.append(int(self.next[legs[-1]]))
        return legs


def is_timed(lesson: Lesson) -> bool:
    """Whether there are several episodes of one length, of which none came to an end of its own."""
    lengths = np.bincount(lesson.decisions.episode)
    alike = len(lengths) > 1 and not np.ptp(lengths)
    return alike and not endings(lesson.mdp, lesson.decisions).any()
