"""Tidying which subgoal each move has `pursued`. A *visit* is a stretch of an episode with one."""

import numpy as np

from ddbnirl_gym.planning.plan import SubgoalPlan
from ddbnirl_gym.problem.decisions import Decisions
from ddbnirl_gym.problem.endings import in_ended_episode
from ddbnirl_gym.problem.mdp import TabularMDP

RARE = 0.15

_NEAR = 2.9
_FEWEST_TO_END, _SHARE_TO_END = 2, 0.25
_GAIN_PER_VISIT, _GAIN_PER_STEP = 0.3, 0.03
"""In normalized Q. A subgoal that explains no more than this lies on the way to the next."""


def bounds(moves: Decisions, pursued: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Where each visit begins, and whether it closes its episode."""
    opens = moves.opens()
    begins = np.flatnonzero(opens | (np.diff(pursued, prepend=-1) != 0))
    return begins, np.append(opens[begins[1:]], True)


def to_follow(
    mdp: TabularMDP, moves: Decisions, pursued: np.ndarray, finished: np.ndarray
) -> np.ndarray:
    """Whether each is in an episode that shows the task, which only `finished` ones do.

    To the plan, the place where a recording stops is a subgoal like any other. Episodes also count
    as cut off once enough others agree on an end of their own.
    """
    ended, last = finished & in_ended_episode(mdp, moves), moves.closes()
    agreeing = np.bincount(pursued[last & ended], minlength=1).max()
    enough = max(_FEWEST_TO_END, _SHARE_TO_END * np.sum(last & finished))
    return ended if agreeing >= enough else finished


def handed_on(moves: Decisions, pursued: np.ndarray, dropped: np.ndarray) -> np.ndarray:
    """With each of the `dropped` visits given to the next one that stays, within its episode."""
    begins, closes = bounds(moves, pursued)
    kept = np.flatnonzero(~dropped | closes)
    heirs = pursued[begins][kept[kept.searchsorted(np.arange(len(begins)))]]
    return heirs.repeat(np.diff(begins, append=len(pursued)))


def came_near(moves: Decisions, pursued: np.ndarray, left: np.ndarray) -> np.ndarray:
    """Whether each visit did to its subgoal. `left` is the way there after each move."""
    nearest = np.minimum.reduceat(left[np.arange(len(left)), pursued], bounds(moves, pursued)[0])
    return nearest < _NEAR


def without_tails(moves: Decisions, pursued: np.ndarray, sets: np.ndarray) -> np.ndarray:
    """The plan expects an episode to end at a subgoal, so it makes one up where the time ran out.

    Such a brief last visit goes to the one before, if that came to its subgoal again and again.
    """
    begins, closes = bounds(moves, pursued)
    arriving = sets[pursued, moves.successor] & ~sets[pursued, moves.state]
    arrivals, sizes = np.add.reduceat(1 * arriving, begins), np.diff(begins, append=len(pursued))
    tails = closes & np.roll(~closes & (arrivals > 1), 1) & (sizes < np.roll(sizes, 1) / 2)
    return pursued[begins][np.arange(len(begins)) - tails].repeat(sizes)


def by_way_of(moves: Decisions, pursued: np.ndarray, number: int, inside: np.ndarray) -> np.ndarray:
    """With each visit during which a milestone is first met given to that, up to that moment."""
    rises, begins = np.flatnonzero(inside[moves.successor]), bounds(moves, pursued)[0]
    pursued = pursued.copy()
    for first in rises[np.unique(moves.episode[rises], return_index=True)[1]]:
        if first + 1 < len(pursued) and first + 1 not in begins:
            pursued[begins[begins.searchsorted(first, "right") - 1] : first + 1] = number
    return pursued


def without_needless(plan: SubgoalPlan, moves: Decisions, pursued: np.ndarray) -> np.ndarray:
    """Subgoals that lie on the way to the next anyway, or that few episodes needed.

    Under other dynamics, these would only be detours.
    """
    sites, site = np.unique(moves.state, return_inverse=True)
    worth = np.einsum("gsa,sa->gs", plan.advantages(sites)[:, site], moves.odds(plan.transitions))
    while True:
        begins, closes = bounds(moves, pursued)
        subgoal, sizes, steps = (
            pursued[begins],
            np.diff(begins, append=len(pursued)),
            np.arange(len(pursued)),
        )
        gain = worth[pursued, steps] - worth[np.roll(subgoal, -1).repeat(sizes), steps]
        gain, episode = np.add.reduceat(gain, begins), moves.episode[begins]
        needless = []
        for each in np.unique(subgoal[~closes]):
            own = (subgoal == each) & ~closes
            heir = np.bincount(np.roll(subgoal, -1)[own]).argmax()
            ours, theirs = (len(np.unique(episode[subgoal == k])) for k in (each, heir))
            enough = max(_GAIN_PER_VISIT * own.sum(), _GAIN_PER_STEP * sizes[own].sum())
            if gain[own].sum() < enough or (theirs > 2 and ours < max(2, RARE * theirs)):
                needless.append((gain[own].sum(), each))
        if not needless:
            return pursued
        pursued = handed_on(moves, pursued, subgoal == min(needless)[1])
