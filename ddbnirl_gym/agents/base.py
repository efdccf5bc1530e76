"""What every agent can do."""

from abc import ABC, abstractmethod
from os import PathLike
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import entr

from ddbnirl_gym import _checks
from ddbnirl_gym.demonstrations import (
    Decisions,
    Demonstrations,
    as_demonstrations,
    joined,
    observed_states,
    state_numbers,
)
from ddbnirl_gym.mdp import as_mdp

Arrays = dict[str, np.ndarray]
PredictorState = tuple[np.ndarray, ...] | None

CRITERIA = ("entropy", "least_confidence", "smallest_margin", "random")

_TIE = 1e-6
_BUDGETS = ("n_samples", "iterations", "batches", "steps")


class Agent(ABC):
    """Learns from demonstrations in an MDP, and acts in it.

    Attributes:
        mdp: The model of the environment.
        needs_actions: Whether the method cannot learn from state-only data.
    """

    needs_actions = False
    _uses_actions = True
    _loading = False
    """True while `load` calls the constructor."""

    def __init__(self, env: Any, seed: int | None, **settings: Any) -> None:
        self.mdp = self._given_mdp = as_mdp(env)
        if seed is None:
            seed = int(np.random.default_rng().integers(2**63))
        self._seed = _checks.count("seed", seed, 0)
        self._settings = {**settings, "seed": self._seed}
        self._acting_rng = self._rng("acting")
        self._data: tuple[Demonstrations, Decisions] | None = None

    @property
    def demonstrations(self) -> Demonstrations:
        """All that the agent has learned from."""
        return self._fitted()[0]

    def fit(self, demos: Any) -> Self:
        """Learn from `Demonstrations`, or from `imitation` trajectories, afresh."""
        self._absorb(as_demonstrations(demos), resume=False)
        self._acting_rng = self._rng("acting")
        return self

    def update(self, demos: Any) -> Self:
        """Learn from more demonstrations. Agents that sample go on from their current chains."""
        if self._data is None:
            return self.fit(demos)
        self._absorb(joined(self.demonstrations, as_demonstrations(demos)), resume=True)
        return self

    def predict(
        self,
        observation: Any,
        state: PredictorState = None,
        episode_start: ArrayLike | None = None,
        deterministic: bool = False,
    ) -> tuple[np.ndarray, PredictorState]:
        """Choose an action, as Stable-Baselines3's policies do.

        Args:
            observation: The environment's, or one per parallel environment.
            state: What the previous call returned. It carries progress through the task.
            episode_start: Whether each environment has just been reset.
            deterministic: The best action, instead of one that the demonstrator might take.
        """
        self._fitted()
        observed = observed_states(observation, self.mdp)
        states = np.atleast_1d(observed)
        starts = np.broadcast_to(np.asarray(episode_start, bool).ravel(), states.shape)
        actions, state = self._act(states, state, starts, deterministic)
        return actions if observed.ndim else actions[0], state

    def forecast(self, states: ArrayLike, actions: ArrayLike) -> np.ndarray:
        """Row t: the distribution of action t, given `states[:t+1]` and `actions[:t]` alone."""
        self._fitted()
        states = _checks.indices("state", state_numbers(states), self.mdp.n_states, place="step")
        actions = _checks.indices("action", actions, self.mdp.n_actions, place="step")
        if len(states) - len(actions) not in (0, 1):
            raise ValueError(
                f"got {len(states)} states and {len(actions)} actions; "
                "an episode has as many states as actions, or one more"
            )
        return self._forecast(states[: len(actions)], actions)

    def save(self, path: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write the fitted agent to one file, which `load` opens."""
        from ddbnirl_gym.agents.storage import save

        save(self, path, overwrite)

    @property
    def _decisions(self) -> Decisions:
        return self._fitted()[1]

    def _fitted(self) -> tuple[Demonstrations, Decisions]:
        if self._data is None:
            raise ValueError(f"this {type(self).__name__} has not learned yet: call fit(demos)")
        return self._data

    def _rng(self, purpose: str, *more: int) -> np.random.Generator:
        """A stream of its own for each purpose, so that no call disturbs another's results."""
        return np.random.default_rng([self._seed, *purpose.encode(), *more])

    def _absorb(self, demos: Demonstrations, resume: bool) -> None:
        """Learn, or be left as before if that fails or is interrupted."""
        if self.needs_actions and not demos._has_all_actions:
            raise ValueError(f"{type(self).__name__} needs demonstrations with actions")
        before = dict(vars(self))
        try:
            self.mdp = self._given_mdp.including(demos)
            if self.mdp is not before["mdp"]:
                vars(self).update(_prior=None, _latest_plan=None)
            self._data = demos, demos._decisions(self.mdp)
            self._derived: dict[str, Any] = {}
            self._learn(resume)
        except BaseException:
            self.__dict__ = before
            raise

    def _stages(self, seconds: float) -> list[tuple[str, "Agent", float]]:
        """Named points of a fit that took `seconds`, each of which a comparison evaluates."""
        return [("", self, seconds)]

    def _least_work(self) -> dict[str, Any]:
        """Arguments that make a fit as short as it can be."""
        return {name: 1 for name in _BUDGETS if name in self._settings}

    def _cached(self, name: str, compute: Any) -> Any:
        """A result that is worked out on first use, and forgotten when the agent learns."""
        self._fitted()
        if name not in self._derived:
            self._derived[name] = compute()
        return self._derived[name]

    def _sample_actions(self, probabilities: np.ndarray) -> np.ndarray:
        bounds = probabilities.cumsum(axis=1)
        return (bounds <= self._acting_rng.random((len(bounds), 1)) * bounds[:, -1:]).sum(axis=1)

    def _best(self, scores: np.ndarray) -> np.ndarray:
        """The best index along the last axis. The seed breaks ties, not the order."""
        tied = scores >= scores.max(axis=-1, keepdims=True) - _TIE
        return (tied * (1 + self._rng("ties").random(scores.shape))).argmax(axis=-1)

    @abstractmethod
    def _learn(self, resume: bool) -> None:
        """Learn from `self._decisions`. With `resume`, they extend those of the last call."""

    @abstractmethod
    def _act(
        self, states: np.ndarray, memory: PredictorState, starts: np.ndarray, deterministic: bool
    ) -> tuple[np.ndarray, PredictorState]: ...

    @abstractmethod
    def _forecast(self, states: np.ndarray, actions: np.ndarray) -> np.ndarray: ...

    @abstractmethod
    def _learned(self) -> Arrays:
        """What must be saved besides the settings, the MDP and the demonstrations."""

    @abstractmethod
    def _restore(self, learned: Arrays) -> None: ...


class StationaryAgent(Agent):
    """An agent whose policy depends on the state alone."""

    def action_probabilities(self) -> np.ndarray:
        """What the demonstrator would do: the predictive distribution `(S, A)`."""
        return self._cached("policy", self._policy)[0].copy()

    def best_actions(self) -> np.ndarray:
        """The policy to run, `(S,)`."""
        return self._best_actions().copy()

    def entropy(self) -> np.ndarray:
        """The entropy of the predictive distribution at each state, in nats."""
        return entr(self.action_probabilities()).sum(axis=1)

    def query(self, criterion: str = "entropy", among: ArrayLike | None = None) -> int:
        """The state at which to ask the demonstrator next (section 5.4 of the paper).

        The doubt about a state is divided by one more than the times that it has been asked.

        Args:
            criterion: `"entropy"`, `"least_confidence"`, `"smallest_margin"` or `"random"`.
            among: The states to choose from. By default, those where the action makes a difference.
        """
        _checks.choice("criterion", criterion, CRITERIA)
        rng = self._rng("query", len(self._decisions.state))
        if among is None:
            among = self.mdp._states_with_a_choice
        among = rng.permutation(_checks.indices("state", among, self.mdp.n_states))
        if not len(among):
            raise ValueError("there is no state to ask about")
        if criterion == "random":
            return int(among[0])
        ranked = np.sort(self.action_probabilities()[among], axis=1)
        doubt = {
            "entropy": entr(ranked).sum(axis=1),
            "least_confidence": 1 - ranked[:, -1],
            "smallest_margin": 1 - np.ptp(ranked[:, -2:], axis=1),
        }
        # Doubt that answers did not lessen, as between equally good actions, is there to stay.
        answers = [path[0] for path in self.demonstrations.states if len(path) == 1]
        asked = np.bincount(np.array(answers, np.int64), minlength=self.mdp.n_states)
        return int(among[(doubt[criterion] / (1 + asked[among])).argmax()])

    @abstractmethod
    def _policy(self) -> tuple[np.ndarray, np.ndarray]:
        """The action probabilities, and the scores whose largest marks the action to run."""

    def _best_actions(self) -> np.ndarray:
        return self._cached("best", lambda: self._best(self._cached("policy", self._policy)[1]))

    def _act(
        self, states: np.ndarray, memory: PredictorState, starts: np.ndarray, deterministic: bool
    ) -> tuple[np.ndarray, PredictorState]:
        if deterministic:
            return self._best_actions()[states], None
        return self._sample_actions(self._forecast(states, states)), None

    def _forecast(self, states: np.ndarray, actions: np.ndarray) -> np.ndarray:
        return self._cached("policy", self._policy)[0][states]
