"""Which episodes a time limit cut off on their way."""

import numpy as np

from ddbnirl_gym.inference.mishaps import commonest
from ddbnirl_gym.planning.plan import DEFAULT_DISCOUNT, SubgoalPlan
from ddbnirl_gym.problem.decisions import Decisions
from ddbnirl_gym.problem.endings import final_moves
from ddbnirl_gym.problem.mdp import TabularMDP

_HEADWAY = 1 / 3
"""Per step. A task that is to last, such as a patrol, gets no nearer to the ends that it risks."""

_FEWEST_EPISODES, _FEWEST_STEPS = 3, 12
"""Fewer or shorter ones may be equally long by chance."""

_LINGERING = 3


def timed_out(mdp: TabularMDP, meant: Decisions) -> np.ndarray:
    """The limit shows in that all with no end of their own are equally long, and none is longer."""
    last, final = meant.only(meant.closes()), final_moves(mdp, meant)
    rest = last.without(final.episode)
    if len(rest.step) and (rest.step == last.step.max()).all():
        under_way = _head_for(mdp, meant, final.successor) if len(final.step) else _roam(meant)
        return rest.episode if under_way else rest.episode[:0]
    return rest.episode[:0]


def _head_for(mdp: TabularMDP, decisions: Decisions, ends: np.ndarray) -> bool:
    plan = SubgoalPlan(mdp, commonest(ends), DEFAULT_DISCOUNT)
    first, last = decisions.only(decisions.step == 0), decisions.only(decisions.closes())
    before, left = (plan.discounted_times(each.state).min(axis=1) for each in (first, last))
    able = np.isfinite(before + left)
    return bool((before[able] - left[able]).sum() > _HEADWAY * last.step[able].sum())


def _roam(decisions: Decisions) -> bool:
    """Whether equally long episodes stop here and there, and most of them in mid-stride."""
    paths = decisions.state.reshape(decisions.closes().sum(), -1)
    if len(paths) < _FEWEST_EPISODES or paths.shape[1] < _FEWEST_STEPS:
        return False
    stops = decisions.successor[decisions.closes()]
    lingering = (paths[:, -_LINGERING:] == stops[:, None]).any(axis=1)
    agreeing = np.unique(stops, return_counts=True)[1].max()
    return bool(2 * max(lingering.sum(), agreeing) <= len(paths))
