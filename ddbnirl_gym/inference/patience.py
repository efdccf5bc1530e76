"""The γ with which the demonstrator plans.

It sets how long a way round a risk is worth. Under a wrong one, that way looks like a subgoal.
"""

import numpy as np
from scipy.special import logsumexp

from ddbnirl_gym.planning.plan import DEFAULT_DISCOUNT, SubgoalPlan
from ddbnirl_gym.problem.decisions import Decisions
from ddbnirl_gym.problem.endings import ROUNDING, chances_to_end, endings
from ddbnirl_gym.problem.mdp import TabularMDP

_PATIENT = (0.99, 0.999)
_CLEAR = 3.0
"""Evidence that counts for or against the default, in nats."""

_MOST_DECISIONS, _STRETCH = 4000, 16
_MOST_ENDS, _MOST_ON_THE_WAY = 16, 32
_LAPSE, _TIE = 0.2, 1e-6


def likeliest_discount(mdp: TabularMDP, decisions: Decisions) -> float:
    """The default, unless there are risks and a higher γ is clearly better."""
    if not _has_risks(mdp, decisions):
        return DEFAULT_DISCOUNT
    some = decisions.only(slice(_MOST_DECISIONS))
    goals, weights = _some_goals(mdp, some)
    usual = _evidence(SubgoalPlan(mdp, goals, DEFAULT_DISCOUNT), weights, some)
    best, most = DEFAULT_DISCOUNT, _CLEAR
    for discount in _PATIENT:
        gain = _evidence(SubgoalPlan(mdp, goals, discount), weights, some) - usual
        if gain < -_CLEAR:
            break  # The demonstrator is hasty, and a still higher γ could only fit by chance.
        if gain > most:
            best, most = discount, gain
    return best


def worth_a_new_choice(before: Decisions, now: Decisions) -> bool:
    """Not at each answer to a query, which costs less than the choice."""
    return len(now.state) // _STRETCH != len(before.state) // _STRETCH


def _has_risks(mdp: TabularMDP, decisions: Decisions) -> bool:
    """Whether a move may end the episode by chance, and not where most episodes ended."""
    unusual = 2 * endings(mdp, decisions) <= decisions.closes().sum()
    risk = chances_to_end(mdp, unusual)
    return bool(((risk > ROUNDING) & (risk < 1 - ROUNDING)).any())


def _some_goals(mdp: TabularMDP, decisions: Decisions) -> tuple[np.ndarray, np.ndarray]:
    """The commonest ends and states along the way, with weights as in the goal prior."""
    ended = endings(mdp, decisions)
    ends = np.argsort(-ended, kind="stable")[: min(_MOST_ENDS, np.count_nonzero(ended))]
    spaced = np.linspace(0, len(decisions.state) - 1, _MOST_ON_THE_WAY).astype(int)
    goals = np.union1d(ends, decisions.state[spaced])
    return goals, 1.0 + ended[goals] ** 2


def _evidence(plan: SubgoalPlan, weights: np.ndarray, decisions: Decisions) -> float:
    """For taking a best action, or lapsing, with a goal drawn anew for each short stretch.

    How much worse the other actions are is left aside, since β would make up for that.
    """
    sites, site = np.unique(decisions.state, return_inverse=True)
    best = plan.advantages(sites) > 1 - _TIE
    chances = (1 - _LAPSE) * best / best.sum(axis=2, keepdims=True) + _LAPSE / best.shape[2]
    odds = decisions.odds(plan.transitions)
    terms = np.log([(of_goal[site] * odds).sum(axis=1) for of_goal in chances])
    stretches = np.add.reduceat(terms, np.arange(0, terms.shape[1], _STRETCH), axis=1)
    return logsumexp(stretches, axis=0, b=weights[:, None]).sum()
