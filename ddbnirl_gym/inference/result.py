"""The frozen result of a fit, and all that follows from it."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse

from ddbnirl_gym.inference.budget import DEFAULT_SAMPLES, Budget
from ddbnirl_gym.inference.chains import ChainState, Samples
from ddbnirl_gym.inference.choice.afterwards import Parameters, fit_habits, held_out
from ddbnirl_gym.inference.choice.choices import Choices
from ddbnirl_gym.inference.conditions import adequacy
from ddbnirl_gym.inference.conditions.candidates import typical_states
from ddbnirl_gym.inference.conditions.milestones import milestones
from ddbnirl_gym.inference.grouping import GROUPINGS
from ddbnirl_gym.inference.models.base import Group, Model
from ddbnirl_gym.inference.posterior import Posterior
from ddbnirl_gym.inference.predictive import Predictive
from ddbnirl_gym.inference.summary import Subgoal, summarize, task_order
from ddbnirl_gym.problem.endings import endings
from ddbnirl_gym.problem.lesson import Lesson
from ddbnirl_gym.problem.spaces.conditions import Condition

_DECISIONS_TO_REFIT = 400_000
_SPREAD_OF_HABITS = 0.7
"""With all of their spread, habits that are fitted afterwards predict too timidly."""


@dataclass(frozen=True, eq=False)
class Inference:
    """The result of a fit. All else is worked out from these fields, when it is first asked for.

    Attributes:
        grouping: Which of `GROUPINGS` sums the samples up.
        states: Where each chain stopped.
        looks_ahead: Whether its best actions may. Those in files before format version 4 do not.
        steers: Whether it may act by raw numbers within cells. Those before version 8 do not.
    """

    model: Model
    lesson: Lesson
    budget: Budget
    choices: Choices
    grouping: str
    samples: Samples
    states: Sequence[ChainState]
    looks_ahead: bool = True
    steers: bool = True

    @cached_property
    def posterior(self) -> Posterior:
        chains, size, n_goals = (
            self.budget.n_chains,
            self.budget.size,
            len(self.choices.goal_weights),
        )
        return Posterior(self.samples, chains, size, n_goals, self.nodes)

    def sampled(self, some: np.ndarray | slice = slice(None)) -> Predictive:
        """The samples as the chains drew them, with habits only if those were drawn too."""
        clusters = self.posterior.first_cluster[some] + self.posterior.labels[some]
        return Predictive(clusters, self.samples["goals"], self.posterior.parameters)

    @property
    def has_habits(self) -> bool:
        """Whether the chains drew all habits. If not, they are fitted afterwards."""
        return self.samples["weights"].shape[1] == len(self.choices.habits.kind)

    @cached_property
    def predictive(self) -> Predictive:
        """Samples with all habits."""
        return self.with_habits(DEFAULT_SAMPLES)

    def with_habits(self, most: int) -> Predictive:
        """If the habits have yet to be fitted, at `most` so many samples."""
        if self.has_habits:
            return self.sampled()
        clusters, goals, _ = self.sampled(self.some_samples(most=most))
        rng = np.random.default_rng(self.budget.seed)
        goals = rng.permuted(goals, axis=1)
        fitted = self.habits_given(goals[clusters[:, self.nodes], 0], rng)
        return Predictive(clusters, goals, fitted.drawn_in(_SPREAD_OF_HABITS))

    @property
    def for_a_query(self) -> Predictive:
        """The same; but after a single answer, without habits that would take far longer to fit."""
        clusters, goals, parameters = self.sampled()
        if self.has_habits or len(clusters) == self.budget.size:
            return self.predictive
        none = np.zeros((len(clusters), len(self.choices.habits.kind)), np.float32)
        return Predictive(clusters, goals, parameters._replace(weights=none))

    def habits_given(self, pursued: np.ndarray, rng: np.random.Generator) -> Parameters:
        """Fit them to samples `(samples, decisions)` of the subgoal of each decision."""
        decisions = self.lesson.decisions
        evidence = self.choices.evidence(decisions, afterwards=True)
        if not self.has_habits:
            pursued = held_out(evidence, pursued, decisions.episode, rng)
        return fit_habits(evidence, pursued, rng)

    def some_samples(self, repeat: bool = False, most: int = DEFAULT_SAMPLES) -> np.ndarray:
        """Those to fit habits to: evenly spaced, and fewer the more decisions there are."""
        size = len(self.posterior.labels)
        count = min(most, max(16, _DECISIONS_TO_REFIT // len(self.nodes)))
        count = count if repeat else min(count, size)
        return np.arange(count) * size // count

    @cached_property
    def nodes(self) -> np.ndarray:
        """The node of each decision."""
        return self.model.nodes(self.lesson.decisions)

    @cached_property
    def users_nodes(self) -> np.ndarray:
        """The node behind each of those that users see: all states, or else the decisions."""
        if not self.model.by_state:
            return self.nodes
        return self.model.nodes_of_states(self.lesson.decisions, self.lesson.mdp)

    @cached_property
    def typical(self) -> sparse.csr_array:
        """`(goals, S)` the states that stand for each."""
        if self.choices.candidates is None:
            return sparse.csr_array(sparse.identity(self.lesson.mdp.n_states))
        return typical_states(self.choices.plan.sets, self.lesson.decisions.moves())

    @cached_property
    def _summary(self) -> list[Subgoal]:
        """In the samplers' own nodes and goals."""

        def locate(votes: np.ndarray, which: np.ndarray) -> int:
            if self.choices.candidates is not None:
                return int(votes.argmax())
            every = self.lesson.decisions
            # Where these decisions ended their episodes counts for more, unless by a mishap.
            meant = self.choices.without_mishaps(every.only(which))
            votes = votes * (1 + endings(self.lesson.mdp, meant))
            return self.model.locate(
                self.choices, Group(votes, which, every, self.posterior.labels)
            )

        partition = GROUPINGS[self.grouping](self.posterior, self.nodes)
        return summarize(self.posterior, partition, self.nodes, locate)

    @property
    def _goals(self) -> np.ndarray:
        return np.array([each.goal for each in self._summary])

    @cached_property
    def subgoals(self) -> list[Subgoal]:
        found = [
            replace(each, nodes=np.flatnonzero(np.isin(self.users_nodes, each.nodes)))
            for each in self._summary
        ]
        if self.choices.candidates is None:
            words = self.lesson.mdp.numbering.words
            return [replace(each, condition=words(each.state)) for each in found]
        sets = self.choices.plan.sets[self._goals]
        return [
            replace(
                each.placed(inside, self.typical),
                condition=own.text,
                via=[condition.text for condition in via],
                in_words=True,
            )
            for each, inside, own, via in zip(
                found, sets, self.conditions, self.milestones, strict=True
            )
        ]

    @cached_property
    def milestones(self) -> list[list[Condition]]:
        """For each of `subgoals`, what every demonstration did on the way."""
        if self.choices.candidates is None:
            return [[] for _ in self._summary]
        sets = self.choices.plan.sets[self._goals]
        return milestones(self.lesson, self.choices.unfinished, self.assignments, sets)

    @cached_property
    def objection(self) -> str | None:
        """Why subgoals do not describe the demonstrations, if that is evident."""
        if self.choices.candidates is None:
            return adequacy.objection_to_states(self.lesson, self.choices)
        return adequacy.objection(self.lesson, self.choices, self._goals[self.assignments])

    @property
    def conditions(self) -> list[Condition]:
        """Those of `subgoals`, unless they are single states."""
        candidates = self.choices.candidates
        return [candidates.conditions[goal] for goal in self._goals] if candidates else []

    @cached_property
    def ranks(self) -> np.ndarray:
        """Where each of `subgoals` comes in the task."""
        decisions, own = self.lesson.decisions, self.assignments
        states, rows = np.unique(decisions.state, return_inverse=True)
        away = self.choices.plan.discounted_times(states, self._goals)[rows, own]
        return task_order(own, decisions.episode, away)

    @cached_property
    def node_subgoals(self) -> np.ndarray:
        """For every node, its position in `subgoals`."""
        of_node = np.zeros(self.posterior.labels.shape[1], np.int64)
        for position, subgoal in enumerate(self._summary):
            of_node[subgoal.nodes] = position
        return of_node

    @property
    def assignments(self) -> np.ndarray:
        return self.node_subgoals[self.nodes]
