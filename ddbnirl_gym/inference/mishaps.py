"""Which episodes came to an end that was not meant, such as a fall into a pit."""

import numpy as np

from ddbnirl_gym.inference.choice.likelihood import action_probabilities
from ddbnirl_gym.planning.plan import DEFAULT_DISCOUNT, SubgoalPlan
from ddbnirl_gym.problem.decisions import Decisions
from ddbnirl_gym.problem.endings import ROUNDING, chances_to_end, final_moves, visitors
from ddbnirl_gym.problem.mdp import TabularMDP
from ddbnirl_gym.problem.transitions import transition_odds

_MOST_ENDS = 32
_BETA, _LAPSE = 10.0, 0.2
"""A demonstrator who knows the way, and who errs often enough to have mishaps."""

_LEAST = 1.0
"""Evidence that counts, in nats. Less may come from a tie between two actions."""

_DITHERING = 2
"""So many more actions may shun an end than take it, by noise alone."""


def mishaps(mdp: TabularMDP, decisions: Decisions) -> np.ndarray:
    """Their numbers. It is never all of them."""
    found = _passed_by(mdp, decisions)
    return np.union1d(found, _slipped(mdp, decisions.without(found)))


class _Heading:
    """How well some decisions head for each of some ends.

    Attributes:
        values: `(ends, visited states, A)` the Q for each end.
    """

    def __init__(self, mdp: TabularMDP, decisions: Decisions, ends: np.ndarray) -> None:
        sites, self._site = np.unique(decisions.state, return_inverse=True)
        self._odds = decisions.odds(mdp.transitions)
        self.values = SubgoalPlan(mdp, ends, DEFAULT_DISCOUNT).action_values(
            sites, False, np.float64
        )

    def evidence(self, q: np.ndarray) -> np.ndarray:
        """Of each decision, for these values and against chance."""
        best, spread = q.max(axis=1, keepdims=True), np.ptp(q, axis=1, keepdims=True)
        gaps = np.divide(q - best, spread, out=np.zeros_like(q), where=spread > 1e-9 * best)
        chances = action_probabilities(gaps, _BETA, _LAPSE)
        return np.log(q.shape[1] * (chances[self._site] * self._odds).sum(axis=1))

    def lost_by_chance(self, q: np.ndarray) -> np.ndarray:
        """Whether each left this end out of reach, with an action that served it."""
        q = q[self._site]
        best = q.max(axis=1)
        return (2 * (q * self._odds).sum(axis=1) > best) & (np.roll(best, -1) == 0)


def commonest(ends: np.ndarray) -> np.ndarray:
    ends, counts = np.unique(ends, return_counts=True)
    return ends[np.argsort(-counts, kind="stable")[:_MOST_ENDS]]


def _passed_by(mdp: TabularMDP, decisions: Decisions) -> np.ndarray:
    """The episodes whose end others left aside for one that was harder to get to.

    The end that explains most is meant. Each further one is too, if a demonstrator who heads for
    the nearest explains its own episodes better, by more than that spoils those of the meant ones.
    Their last step does not count for it, since a fall takes that step too.
    """
    final = final_moves(mdp, decisions)
    if len(ends := commonest(final.successor)) < 2:
        return final.episode[:0]
    heading, last = _Heading(mdp, decisions, ends), np.flatnonzero(decisions.closes())
    values, evidence = heading.values, heading.evidence
    own = np.array(
        [np.isin(decisions.episode[last], final.episode[final.successor == e]) for e in ends]
    )

    def of_last_stretch(terms: np.ndarray) -> np.ndarray:
        """Each episode's largest sum up to its end. Before that, it may have had other subgoals."""
        sums = terms.cumsum()
        return (sums[last] - np.minimum.reduceat(sums - terms, np.append(0, last[:-1] + 1))).clip(0)

    main, *others = np.argsort([-of_last_stretch(evidence(q)).sum() for q in values], kind="stable")
    meant, unmeant, nearest = own[main], np.zeros(len(last), bool), values[main]
    for end in others:
        change = evidence(either := np.maximum(nearest, values[end])) - evidence(nearest)
        gain = of_last_stretch(change * ~decisions.closes())[own[end]].sum()
        lost = decisions.episode[heading.lost_by_chance(values[end]) & ~decisions.closes()]
        had_the_choice = meant & ~np.isin(decisions.episode[last], lost)
        if of_last_stretch(-change)[had_the_choice].sum() < max(gain, _LEAST):
            meant, nearest = meant | own[end], either
        else:
            unmeant |= own[end]
    return decisions.episode[last[unmeant]]


def _slipped(mdp: TabularMDP, decisions: Decisions) -> np.ndarray:
    """Those that ended from a state which most others got past, or by an action that shunned it.

    This needs no other end, so it also serves a task that goes on until its time is up.
    """
    final = final_moves(mdp, decisions)
    stopped = np.bincount(final.state, minlength=mdp.n_states)[final.state]
    past = visitors(mdp, decisions)[final.state] - stopped
    doubtful = past > stopped
    past[doubtful] -= _held_back(mdp, decisions.without(final.episode), final.only(doubtful))
    unmeant = (past > stopped) | _shunned(mdp, decisions, final)
    return final.episode[unmeant & (unmeant.sum() < decisions.closes().sum())]


def _shunned(mdp: TabularMDP, decisions: Decisions, final: Decisions) -> np.ndarray:
    """Whether each `final` move's action, or clearly most in its state, shunned an end.

    Such an action has less than half the chance that is on offer. One that risks no other end may
    be the careful way to this one, so it is only compared with its like.
    """
    risk = chances_to_end(mdp)[final.state]
    own = transition_odds(mdp.transitions, final.state, final.successor)
    careful = (own > 0) & (risk < own + ROUNDING)
    offer = np.where(careful, (risk * careful).max(axis=1)[:, None], risk.max(axis=1)[:, None])
    votes = np.where(2 * risk < offer - ROUNDING, 1, -1)
    taken = decisions.only(np.isin(decisions.state, final.state)).action_counts(mdp.transitions)
    last, every = final.odds(mdp.transitions), taken[final.state]
    return ((votes * last).sum(axis=1) > 0) | ((votes * every).sum(axis=1) > _DITHERING)


def _held_back(mdp: TabularMDP, cut_off: Decisions, final: Decisions) -> np.ndarray:
    """For each `final` move, the episodes that slipped back from there and kept on for its end."""
    counts, shared = np.zeros(len(final.state), np.int64), np.isin(final.state, cut_off.state)
    if not len(ends := commonest(final.successor[shared])):
        return counts
    heading = _Heading(mdp, cut_off, ends)
    for end, q in zip(ends, heading.values, strict=True):
        own = shared & (final.successor == end)
        there = np.isin(cut_off.state, final.state[own])
        earlier = there.cumsum() - there
        since = earlier > earlier[cut_off.episode.searchsorted(cut_off.episode)]
        kept_on = np.bincount(cut_off.episode, heading.evidence(q) * since) > _LEAST
        counts[own] = visitors(mdp, cut_off.only(kept_on[cut_off.episode]))[final.state[own]]
    return counts
