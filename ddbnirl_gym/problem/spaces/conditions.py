"""Sets of states in words. A condition means the same in any MDP that has its features."""

from collections.abc import Iterable, Sequence
from functools import partial
from typing import Any, NamedTuple

import numpy as np

from ddbnirl_gym.problem.spaces.features import Features

EQUALS, MATCHES, NEAR, AT_LEAST, AT_MOST = "=", "matches", "near", ">=", "<="


class Clause(NamedTuple):
    """A feature against a value; or, if it `MATCHES`, against the feature that `value` names.

    To be `NEAR`, its `value` is the greatest gap and the other feature.
    """

    feature: str
    relation: str
    value: Any

    @property
    def names(self) -> tuple[str, ...]:
        """The features that it speaks of."""
        if self.relation == NEAR:
            return self.feature, self.value[1]
        return (self.feature, self.value) if self.relation == MATCHES else (self.feature,)

    def holds(self, features: Features, states: Any = slice(None)) -> np.ndarray:
        own = features[self.feature]
        codes = own.codes[states]
        if self.relation == MATCHES:
            other = features[self.value]
            return own.codes_in(other)[codes] == other.codes[states]
        if self.relation == NEAR:
            return own.gaps_to(features[self.value[1]], states) <= self.value[0]
        if self.relation == EQUALS:
            return codes == own.values.index(self.value)
        compare = np.greater_equal if self.relation == AT_LEAST else np.less_equal
        return np.append(compare(own.values, self.value), False)[codes]

    def applies(self, features: Features) -> bool:
        """Whether all that it names is there."""
        if not features.keys() >= set(self.names):
            return False
        if self.relation == EQUALS:
            return self.value in features[self.feature].values
        return self.relation == MATCHES or all(features[name].numeric for name in self.names)

    def opens_range(self, other: Any) -> bool:
        """Whether the other bounds the same continuous feature from above."""
        rising = self.relation == AT_LEAST and isinstance(self.value, float)
        return rising and other[:2] == (self.feature, AT_MOST)

    def words(self, features: Features) -> str:
        label = features[self.feature].label
        if self.relation == MATCHES:
            return f"{label} = {features[self.value].label}"
        if self.relation == NEAR:
            return f"|{label} - {features[self.value[1]].label}| <= {_briefly(self.value[0])}"
        return f"{label} {self.relation} {_briefly(self.value)}"


def _briefly(value: Any) -> str:
    if isinstance(value, tuple) and any(isinstance(entry, float) for entry in value):
        return f"({', '.join(map(_briefly, value))})"
    return f"{value:.3g}" if isinstance(value, float) else str(value)


def all_hold(clauses: Sequence[Any], features: Features, states: Any = slice(None)) -> np.ndarray:
    """Nowhere, if one of them does not apply."""
    if all(clause.applies(features) for clause in clauses):
        return np.all([clause.holds(features, states) for clause in clauses], axis=0)
    return np.zeros_like(next(iter(features.values())).codes[states], bool)


Conjunction = tuple[Clause, ...]


class Cases(NamedTuple):
    """A clause that says: meet the goal that the cue selects. With an empty cue, any will do.

    Attributes:
        goals: Each after its cue.
        passing: Cues that select none, such as "not told yet". Any other allows any of the goals.
    """

    goals: tuple[tuple[Conjunction, Conjunction], ...]
    passing: tuple[Conjunction, ...]

    @property
    def cue(self) -> tuple[str, ...]:
        """The features that make it up."""
        return tuple(clause.feature for clause in self.goals[0][0])

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(name for cue, goal in self.goals for c in goal + cue for name in c.names)

    def holds(self, features: Features, states: Any = slice(None)) -> np.ndarray:
        unknown = self.unknown(features, states)
        meets = partial(all_hold, features=features, states=states)
        return np.any([meets(goal) & (meets(cue) | unknown) for cue, goal in self.goals], axis=0)

    def applies(self, features: Features) -> bool:
        return set(self.names) <= features.keys()

    def words(self, features: Features) -> str:
        if not self.cue:
            return " or ".join(
                ("({})" if goal[1:] else "{}").format(Condition.of(features, *goal).text)
                for _, goal in self.goals
            )
        return "; ".join(
            f"{Condition.of(features, *goal).text} if {Condition.of(features, *cue).text}"
            for cue, goal in self.goals
        )

    def unknown(self, features: Features, states: Any = slice(None)) -> np.ndarray:
        """Where the cue is none that it knows."""
        known = (*dict(self.goals), *self.passing)
        return ~np.any([all_hold(cue, features, states) for cue in known], axis=0)


def conjunction_at(features: Features, names: Iterable[str], state: Any) -> Conjunction:
    """The values that some features have there."""
    return tuple(Clause(n, EQUALS, features[n].values[features[n].codes[state]]) for n in names)


class Condition(NamedTuple):
    """All of its clauses."""

    clauses: tuple[Clause | Cases, ...]
    text: str

    @classmethod
    def of(cls, features: Features, *clauses: Clause | Cases) -> "Condition":
        forms = ("({})" if clauses[1:] and isinstance(c, Cases) else "{}" for c in clauses)
        words = [form.format(c.words(features)) for form, c in zip(forms, clauses, strict=True)]
        for at in range(len(clauses) - 1, 0, -1):
            if isinstance(low := clauses[at - 1], Clause) and low.opens_range(clauses[at]):
                words[at - 1 : at + 1] = [f"{_briefly(low.value)} <= {words[at]}"]
        return cls(clauses, " and ".join(words))

    @classmethod
    def from_json(cls, stored: Any) -> "Condition":
        clauses = (c if isinstance(c, Clause) else Cases(*c) for c in _from_json(stored[0]))
        return cls(tuple(clauses), stored[1])

    def applies(self, numbering: Any) -> bool:
        return all(clause.applies(numbering.features) for clause in self.clauses)

    def holds(self, numbering: Any) -> np.ndarray:
        """`(S,)`."""
        if not self.applies(numbering):
            return np.zeros(len(numbering), bool)
        return all_hold(self.clauses, numbering.features)

    def widened(self, features: Features, share: float) -> "Condition":
        """With each bound on a continuous feature moved outwards, by a share of its range."""
        outwards = {AT_LEAST: -share, AT_MOST: share}
        clauses = (
            c._replace(value=c.value + outwards[c.relation] * np.ptp(features[c.feature].values))
            if isinstance(c, Clause) and c.relation in outwards and features[c.feature].ordered
            else c
            for c in self.clauses
        )
        return Condition.of(features, *clauses)


def _from_json(stored: Any) -> Any:
    """Lists become tuples again; and those of a feature, a relation and a value become clauses."""
    if not isinstance(stored, list):
        return stored
    parts = tuple(map(_from_json, stored))
    return Clause(*parts) if parts and isinstance(parts[0], str) else parts


class Candidates(NamedTuple):
    """The conditions that may be subgoals, and their prior probabilities."""

    conditions: list[Condition]
    weights: np.ndarray

    def sets(self, numbering: Any) -> np.ndarray:
        """`(conditions, S)`."""
        return np.array([condition.holds(numbering) for condition in self.conditions])


class Place(NamedTuple):
    """The condition of being in one state, in MDPs that number theirs alike."""

    state: int

    def applies(self, numbering: Any) -> bool:
        return True

    def holds(self, numbering: Any) -> np.ndarray:
        return np.arange(len(numbering)) == self.state
