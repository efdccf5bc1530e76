"""Sets of states in words. A condition means the same in any MDP that has its features."""

from typing import Any, NamedTuple

import numpy as np

from ddbnirl_gym.problem.spaces.features import Features

EQUALS, MATCHES, AT_LEAST, AT_MOST = "=", "matches", ">=", "<="


class Clause(NamedTuple):
    """A feature against a value; or, if it `MATCHES`, against the feature that `value` names."""

    feature: str
    relation: str
    value: Any

    def holds(self, features: Features, states: Any = slice(None)) -> np.ndarray:
        own = features[self.feature]
        codes = own.codes[states]
        if self.relation == MATCHES:
            other = features[self.value]
            return own.codes_in(other)[codes] == other.codes[states]
        if self.relation == EQUALS:
            return codes == own.values.index(self.value)
        above = np.array(own.values) >= self.value
        return np.append(above if self.relation == AT_LEAST else ~above, False)[codes]

    def applies(self, features: Features) -> bool:
        """Whether all that it names is there."""
        if self.feature not in features:
            return False
        if self.relation == MATCHES:
            return self.value in features
        own = features[self.feature]
        return self.value in own.values if self.relation == EQUALS else own.ordered

    def words(self, features: Features) -> str:
        label = features[self.feature].label
        if self.relation == MATCHES:
            return f"{label} = {features[self.value].label}"
        return f"{label} {self.relation} {_briefly(self.value)}"


def _briefly(value: Any) -> str:
    if isinstance(value, tuple) and any(isinstance(entry, float) for entry in value):
        return f"({', '.join(map(_briefly, value))})"
    return f"{value:.3g}" if isinstance(value, float) else str(value)


class Condition(NamedTuple):
    """All of its clauses."""

    clauses: tuple[Clause, ...]
    text: str

    @classmethod
    def of(cls, features: Features, *clauses: Clause) -> "Condition":
        return cls(clauses, " and ".join(clause.words(features) for clause in clauses))

    @classmethod
    def from_json(cls, stored: Any) -> "Condition":
        clauses = (Clause(f, r, tuple(v) if isinstance(v, list) else v) for f, r, v in stored[0])
        return cls(tuple(clauses), stored[1])

    def applies(self, numbering: Any) -> bool:
        return all(clause.applies(numbering.features) for clause in self.clauses)

    def holds(self, numbering: Any) -> np.ndarray:
        """`(S,)`."""
        if not self.applies(numbering):
            return np.zeros(len(numbering), bool)
        return np.all([clause.holds(numbering.features) for clause in self.clauses], axis=0)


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
