"""Telling what the demonstrator meant from what chance did, by the actions alone."""

import numpy as np

from ddbnirl_gym.planning.plan import SubgoalPlan
from ddbnirl_gym.problem.decisions import Decisions

_BLUNDER = 3.0
"""No action loses more steps than this, so that one mistake does not decide."""


def preference(plan: SubgoalPlan, decisions: Decisions, goal: int, other: int) -> float:
    """How many steps less the actions lose on the way to a goal than on that to another.

    They are judged before their outcome is known. One that was not recorded is the one that loses
    least, counting a step for each nat by which it explains the move worse than another.
    """
    goals = np.array([goal, other])
    sites, site = np.unique(decisions.state, return_inverse=True)
    odds = decisions.odds(plan.transitions)
    with np.errstate(divide="ignore", invalid="ignore"):
        lost = 1 + plan.times_after(sites, goals) - plan.discounted_times(sites, goals)[:, None]
        doubt = np.log(odds.max(axis=1, keepdims=True) / odds)
    lost = np.fmin.reduce(lost[site] + doubt[..., None], axis=1, initial=_BLUNDER)
    return float(np.diff(lost).sum())
