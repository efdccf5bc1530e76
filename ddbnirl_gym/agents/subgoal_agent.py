"""What the agents that infer subgoals have in common."""

import warnings
from abc import abstractmethod
from collections.abc import Collection, Sequence
from typing import Any

import numpy as np

from ddbnirl_gym import _checks, _limits
from ddbnirl_gym.agents import goal_prior as goal_priors
from ddbnirl_gym.agents.base import Agent, Arrays
from ddbnirl_gym.demonstrations import Decisions
from ddbnirl_gym.inference.diagnostics import ConvergenceWarning
from ddbnirl_gym.inference.habits import Habits
from ddbnirl_gym.inference.likelihood import Evidence
from ddbnirl_gym.inference.link_sampler import LinkSampler, anneal
from ddbnirl_gym.inference.observations import observe, previous_actions
from ddbnirl_gym.inference.posterior import Posterior
from ddbnirl_gym.inference.predictive import ByState, Prediction, Queries, predict_actions
from ddbnirl_gym.inference.sampling import ChainState, Sampler, Schedule, every_other, sample
from ddbnirl_gym.inference.summary import Subgoal, summarize
from ddbnirl_gym.planning.plan import SubgoalPlan, plan_subgoals

DEFAULT_SAMPLES = 256

_MIN_WARMUP, _MAX_WARMUP = 30, 300
_MAX_THIN = 16
_EXTRA_WORK = 1_000_000
"""Chains are lengthened only while a sample costs less than this, in nodes × goals × rounds."""


class SubgoalAgent(Agent):
    """An agent whose knowledge is a posterior over partitions and subgoals."""

    _nodes_are_states = False
    _normalized = True
    """Whether the likelihood takes Q• or Q*."""

    def __init__(
        self,
        env: Any,
        seed: int | None,
        settings: dict[str, Any],
        *,
        beta: float | None,
        lapse: float | None,
        habits: Collection[str],
    ) -> None:
        """`settings` are the user's arguments; the others are what the model makes of them."""
        super().__init__(env, seed, **settings)
        self._discount = _checks.number("discount", settings["discount"], 0, 1, ends="()")
        self._goal_prior = goal_priors.checked(settings["goal_prior"], self.mdp.n_states)
        self._beta = None if beta is None else _checks.number("beta", beta)
        self._lapse = None if lapse is None else _checks.number("lapse", lapse, 0, 1, ends="[)")
        self._habit_kinds = habits
        self._adaptive = settings["n_samples"] is None
        self._n_samples = _checks.count(
            "n_samples", DEFAULT_SAMPLES if self._adaptive else settings["n_samples"]
        )
        self._n_chains = min(_checks.count("chains", settings["chains"]), self._n_samples)
        self._progress = settings["progress"]
        self._chains: Sequence[ChainState | None] = []
        self._known_decisions = 0
        self._latest_plan: SubgoalPlan | None = None

    @property
    def posterior(self) -> Posterior:
        self._fitted()
        return self._posterior

    def subgoals(self) -> list[Subgoal]:
        """The partition that best summarizes the posterior; the most used subgoal first."""
        return list(
            self._cached(
                "subgoals", lambda: summarize(self.posterior, self._decision_nodes(), self._place)
            )
        )

    def assignments(self) -> np.ndarray:
        """For every demonstrated decision, in order, its position in `subgoals()`."""
        return self._node_subgoals()[self._decision_nodes()]

    def inferred_actions(self) -> np.ndarray:
        """The posterior over the action behind each decision, `(decisions, A)` (section 4.4)."""
        decisions, seen = self._decisions, self._evidence().seen
        odds = seen.odds[seen.observation].astype(np.float64)
        queries = Queries(
            decisions.state, previous_actions(decisions), self._decision_nodes(), odds
        )
        return self._predict(queries).probabilities

    def annealed_labels(self) -> np.ndarray:
        """A low-temperature ddCRP partition `(nodes,)`, which is what the paper's figures show."""
        sampler = self._sampler()
        if not isinstance(sampler, LinkSampler):
            raise ValueError("annealing applies to the paper's link prior: give self_link or decay")
        return anneal(sampler, self._rng("annealing"), self._chains[0])

    @abstractmethod
    def _sampler(self) -> Sampler: ...

    def _sampler_names(self) -> tuple[str, ...]:
        return LinkSampler.names

    def _decision_nodes(self) -> np.ndarray:
        states = self._decisions.state
        return states if self._nodes_are_states else np.arange(len(states))

    def _node_subgoals(self) -> np.ndarray:
        of_node = np.zeros(self.posterior.labels.shape[1], np.int64)
        for position, subgoal in enumerate(self.subgoals()):
            of_node[subgoal.nodes] = position
        return of_node

    def _planned_goals(self) -> np.ndarray:
        """The candidates, and the visited states, to which distances are needed."""
        visited = np.concatenate(self.demonstrations.states)
        return np.union1d(np.flatnonzero(self._goal_weights()), visited)

    @property
    def _habits(self) -> Habits:
        def build() -> Habits:
            states = self._decisions.state
            centres = states[np.sort(np.unique(states, return_index=True)[1])]
            distances = self._plan()._discounted_times
            return Habits(self._habit_kinds, self.mdp.transitions, centres, distances)

        return self._cached("habits", build)

    def _first_thin(self) -> int:
        return 1

    def _goal_weights(self) -> np.ndarray:
        return self._cached(
            "goal weights",
            lambda: goal_priors.goal_weights(self._goal_prior, self.mdp, self._decisions),
        )

    def _plan(self) -> SubgoalPlan:
        goals, plan = self._cached("planned goals", self._planned_goals), self._latest_plan
        if plan is None or not np.array_equal(plan.goals, goals):
            plan = plan_subgoals(self.mdp, goals, self._discount, progress=self._progress)
            self._latest_plan = plan
        return plan

    def _gaps(self, states: np.ndarray) -> np.ndarray:
        """Each action's value less the best one's, `(planned goals, states, A)`."""
        if self._normalized:
            gaps = self._plan()._action_values(states, True, np.float32)
            gaps -= 1
            return gaps
        values = self._plan().q_values(states)
        return (values - values.max(axis=2, keepdims=True)).astype(np.float32)

    def _evidence(self, decisions: Decisions | None = None) -> Evidence:
        self._require_memory()
        seen = observe(decisions or self._decisions, self.mdp, self._habits)
        candidates, planned = np.flatnonzero(self._goal_weights()), self._plan().goals
        gaps = self._gaps(seen.sites)
        if len(candidates) < len(planned):
            gaps = gaps[np.searchsorted(planned, candidates)]
        weights = self._goal_weights()[candidates]
        return Evidence(seen, candidates, weights, gaps, self._beta, self._lapse)

    def _require_memory(self) -> None:
        n_sites = len(np.unique(self._decisions.state))
        n_observations = min(len(self._decisions.state), n_sites * self.mdp.n_actions**2)
        n_goals, n_nodes = len(self._planned_goals()), self._decision_nodes().max() + 1
        tables = 4.0 * self._table_columns() * (n_sites * self.mdp.n_actions + n_observations)
        size = n_goals * (8.0 * self.mdp.n_states + 4.0 * n_sites * self.mdp.n_actions)
        _limits.require_memory(
            size + 2 * tables + 12.0 * self._n_samples * n_nodes,
            f"fitting {len(self._decisions.state):,} decisions with {n_goals:,} goals in "
            f"{self.mdp.n_states:,} states",
            "use fewer states, candidate goals or samples",
        )

    def _table_columns(self) -> int:
        return int(np.count_nonzero(self._goal_weights()))

    def _learn(self, resume: bool) -> None:
        sampler, draws = self._sampler(), -(-self._n_samples // self._n_chains)
        rng, thin = self._rng("sampling", len(self._decisions.state)), self._first_thin()
        if resume and len(self._decisions.state) == self._known_decisions + 1:
            # The chains start next to the new posterior, and a query needs only a rough one.
            self._keep(self._sample(sampler, rng, Schedule(1, -(-draws // 8), thin)))
            return
        if not resume:
            self._chains = [None] * self._n_chains
        warmup = int(np.clip(draws // 2, _MIN_WARMUP, _MAX_WARMUP))
        self._keep(self._sample(sampler, rng, Schedule(warmup, draws, thin)))
        work = max(self._posterior.labels.shape[1], self._known_decisions) * self._table_columns()
        while self._adaptive and not self._posterior.diagnostics.converged:
            if 2 * thin > _MAX_THIN or 2 * thin * work > _EXTRA_WORK:
                break
            later = self._sample(sampler, rng, Schedule(0, draws, thin))
            self._keep(every_other(self._posterior._samples, later, self._n_chains))
            thin *= 2
        if not self._posterior.diagnostics.converged:
            warnings.warn(str(self._posterior.diagnostics), ConvergenceWarning, stacklevel=4)

    def _sample(self, sampler: Sampler, rng: np.random.Generator, schedule: Schedule) -> Arrays:
        self._chains, samples = sample(sampler, rng, self._chains, schedule, self._progress)
        return samples

    def _keep(self, samples: Arrays) -> None:
        self._known_decisions = len(self._decisions.state)
        self._posterior = Posterior(
            samples, self._sampler_names(), self._n_chains, self._n_samples, self.mdp.n_states
        )

    def _predict(self, queries: Queries, urgency: ByState | None = None) -> Prediction:
        goals = self._plan().goals
        return predict_actions(self.posterior, self._habits, goals, self._gaps, queries, urgency)

    def _place(self, votes: np.ndarray, decisions: np.ndarray) -> int:
        """Where these decisions ended their episodes counts for more."""
        own = Decisions(*(field[decisions] for field in self._decisions))
        return self._locate(votes * (1 + goal_priors.endings(self.mdp, own)), decisions)

    def _locate(self, votes: np.ndarray, decisions: np.ndarray) -> int:
        """The nearest of the most probable goals: actions tell a direction, but not how far."""
        plausible = np.flatnonzero(votes >= 0.5 * votes.max())
        times = self._plan()._discounted_times(
            np.unique(self._decisions.state[decisions]), plausible
        )
        return int(plausible[np.minimum(times, self.mdp.n_states).mean(axis=0).argmin()])

    def _learned(self) -> Arrays:
        learned = {f"samples/{name}": array for name, array in self.posterior._samples.items()}
        for number, state in enumerate(self._chains):
            learned |= {f"chain{number}/{name}": array for name, array in (state or {}).items()}
        return learned

    def _restore(self, learned: Arrays) -> None:
        def part(folder: str) -> Arrays:
            names = (name for name in learned if name.startswith(f"{folder}/"))
            return {name.removeprefix(f"{folder}/"): learned[name] for name in names}

        self._chains = [part(f"chain{number}") for number in range(self._n_chains)]
        self._keep(part("samples"))
