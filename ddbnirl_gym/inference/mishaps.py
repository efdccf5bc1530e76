"""Which episodes came to an end that was not meant, such as a fall into a pit."""

import numpy as np

from ddbnirl_gym.inference.choice.likelihood import action_probabilities
from ddbnirl_gym.planning.plan import DEFAULT_DISCOUNT, SubgoalPlan
from ddbnirl_gym.problem.decisions import Decisions
from ddbnirl_gym.problem.endings import chances_to_end, final_moves, visitors
from ddbnirl_gym.problem.mdp import TabularMDP

_MOST_ENDS = 32
_BETA, _LAPSE = 10.0, 0.2
"""A demonstrator who knows the way, and who errs often enough to have mishaps."""

_LEAST_LOSS = 1.0
"""In nats. Less may come from a tie between two actions."""


def mishaps(mdp: TabularMDP, decisions: Decisions) -> np.ndarray:
    """Their numbers. It is never all of them."""
    found = _passed_by(mdp, decisions)
    return np.union1d(found, _slipped(mdp, decisions.only(~np.isin(decisions.episode, found))))


def _passed_by(mdp: TabularMDP, decisions: Decisions) -> np.ndarray:
    """The episodes whose end others left aside for one that was harder to get to.

    The end that explains most is meant. Each further one is too, if a demonstrator who heads for
    the nearest explains its own episodes better, by more than that spoils those of the meant ones.
    Their last step does not count for it, since a fall takes that step too.
    """
    final = final_moves(mdp, decisions)
    ends, counts = np.unique(final.successor, return_counts=True)
    if len(ends := ends[np.argsort(-counts, kind="stable")[:_MOST_ENDS]]) < 2:
        return final.episode[:0]
    sites, site = np.unique(decisions.state, return_inverse=True)
    values = SubgoalPlan(mdp, ends, DEFAULT_DISCOUNT).action_values(sites, False, np.float64)
    odds, last = decisions.odds(mdp.transitions), np.flatnonzero(decisions.closes())
    own = np.array(
        [np.isin(decisions.episode[last], final.episode[final.successor == e]) for e in ends]
    )

    def evidence(q: np.ndarray) -> np.ndarray:
        """Of each decision, for these values and against chance."""
        best, spread = q.max(axis=1, keepdims=True), np.ptp(q, axis=1, keepdims=True)
        gaps = np.divide(q - best, spread, out=np.zeros_like(q), where=spread > 1e-9 * best)
        chances = action_probabilities(gaps, _BETA, _LAPSE)
        return np.log(mdp.n_actions * (chances[site] * odds).sum(axis=1))

    def of_last_stretch(terms: np.ndarray) -> np.ndarray:
        """Each episode's largest sum up to its end. Before that, it may have had other subgoals."""
        sums = terms.cumsum()
        return (sums[last] - np.minimum.reduceat(sums - terms, np.append(0, last[:-1] + 1))).clip(0)

    main, *others = np.argsort([-of_last_stretch(evidence(q)).sum() for q in values], kind="stable")
    meant, unmeant, nearest = own[main], np.zeros(len(last), bool), values[main]
    for end in others:
        change = evidence(either := np.maximum(nearest, values[end])) - evidence(nearest)
        gain = of_last_stretch(change * ~decisions.closes())[own[end]].sum()
        if of_last_stretch(-change)[meant].sum() < max(gain, _LEAST_LOSS):
            meant, nearest = meant | own[end], either
        else:
            unmeant |= own[end]
    return decisions.episode[last[unmeant]]


def _slipped(mdp: TabularMDP, decisions: Decisions) -> np.ndarray:
    """Those that ended from a state which most others got past, or by an action that shunned it.

    This needs no other end, so it also serves a task that goes on until its time is up.
    """
    final = final_moves(mdp, decisions)
    stopped = np.bincount(final.state, minlength=mdp.n_states)
    unmeant = (2 * stopped < visitors(mdp, decisions))[final.state]
    risk = chances_to_end(mdp)[final.state]
    unmeant |= 2 * (risk * final.odds(mdp.transitions)).sum(axis=1) < risk.max(axis=1) - 1e-6
    return final.episode[unmeant & (unmeant.sum() < decisions.closes().sum())]
