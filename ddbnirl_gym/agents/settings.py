"""An agent's settings: a frozen dataclass whose fields check, and save, themselves."""

from collections.abc import Callable, Collection
from dataclasses import dataclass, field, fields, replace
from functools import partial
from typing import Any, Self

import numpy as np

from ddbnirl_gym.inference.budget import Budget
from ddbnirl_gym.inference.choice import goal_prior
from ddbnirl_gym.inference.choice.choices import Assumptions
from ddbnirl_gym.inference.links.neighbours import Closeness, Decay
from ddbnirl_gym.problem import checks
from ddbnirl_gym.problem.mdp import TabularMDP

positive = partial(checks.number, ends="()")
fraction = partial(checks.number, high=1, ends="()")


def setting(default: Any, check: Callable[[str, Any], Any], effort: bool = False) -> Any:
    """A field. `check(name, value)` gives the value to keep. An `effort` says how long to work."""
    return field(default=default, metadata={"check": check, "effort": effort})


@dataclass(frozen=True, kw_only=True, eq=False)
class Settings:
    """seed: The same seed gives the same result."""

    seed: int = setting(None, partial(checks.count, low=0))

    def __post_init__(self) -> None:
        if self.seed is None:
            object.__setattr__(self, "seed", np.random.default_rng().integers(2**63))
        for each in fields(self):
            value = getattr(self, each.name)
            if "check" in each.metadata and not (value is None and each.default is None):
                object.__setattr__(self, each.name, each.metadata["check"](each.name, value))

    def least_effort(self) -> dict[str, int]:
        """Arguments that make a fit as short as it can be."""
        return {each.name: 1 for each in fields(self) if each.metadata.get("effort")}

    def rng(self, purpose: str, *more: int) -> np.random.Generator:
        """A stream of its own for each purpose, so that no call disturbs another's results."""
        return np.random.default_rng([self.seed, *purpose.encode(), *more])


def _goal_prior(name: str, value: Any) -> str | np.ndarray:
    is_name = isinstance(value, str)
    return checks.choice(name, value, goal_prior.NAMES) if is_name else checks.floats(name, value)


@dataclass(frozen=True, kw_only=True, eq=False)
class SubgoalSettings(Settings):
    """discount: The γ with which the demonstrator plans. By default 0.95, or 0.99 or 0.999 if
        the demonstrations go out of their way round risks and `beta` is not given.
    goal_prior: `"near"` (visited states and their neighbours), `"visited"`, `"uniform"`, or one
        weight per state. The ddBNIRL agents also know `"conditions"`, which is their default where
        states have named features.
    beta: β, how sharply the demonstrator prefers better actions.
    n_samples: Posterior samples over all chains. By default 256, from chains that are lengthened
        until they agree.
    chains: How many chains to run.
    progress: Whether to show progress bars. By default, on terminals and in notebooks.
    """

    discount: Any = setting(None, fraction)
    goal_prior: Any = setting(None, _goal_prior)
    beta: float | None = setting(None, checks.number)
    n_samples: int | None = setting(None, checks.count, effort=True)
    chains: int = setting(4, checks.count)
    progress: bool | None = None

    @property
    def budget(self) -> Budget:
        return Budget(self.n_samples, self.chains, self.progress, self.seed)


@dataclass(frozen=True, kw_only=True, eq=False)
class CRPSettings(SubgoalSettings):
    """concentration: α, the prior weight of a new subgoal."""

    goal_prior: Any = setting("uniform", _goal_prior)
    concentration: float | None = setting(None, positive)

    def assumptions(self, normalized: bool) -> Assumptions:
        result = Assumptions(self.discount, self.goal_prior, self.beta, normalized=normalized)
        if result.of_conditions:
            raise ValueError("only SpatialBNIRL and TemporalBNIRL take conditions for subgoals")
        return result


def _decay(name: str, value: Any) -> Decay:
    if not callable(value):
        raise ValueError(f"{name} must be a function of an array of distances, not {value!r}")
    return value


def _distances(name: str, value: Any) -> np.ndarray:
    matrix = checks.floats(name, value)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"{name} must be a square array; its shape is {matrix.shape}")
    if not (matrix >= 0).all():
        row, column = np.argwhere(~(matrix >= 0))[0]
        raise ValueError(f"{name}[{row}, {column}] is {matrix[row, column]:g}, not 0 or more")
    return matrix


@dataclass(frozen=True, kw_only=True, eq=False)
class DistanceSettings(SubgoalSettings):
    """lapse: ε, the probability of a uniformly random action.
    habits: The preferences that hold whatever the subgoal, or `()` for none.
    self_link: ν, the prior weight of starting a new cluster.
    decay: The score function f, called on an array of distances, which may be infinite.
    distances: Δ between all nodes, as a square array.

    With `beta`, `self_link` and `decay` all given, the model is exactly the paper's: there are no
    lapses and no habits unless those are given too, and the goal prior is uniform.
    """

    lapse: float | None = setting(None, partial(checks.number, high=1, ends="[)"))
    habits: Any = None
    self_link: float | None = setting(None, checks.number)
    decay: Decay | None = setting(None, _decay)
    distances: np.ndarray | None = setting(None, _distances)

    @property
    def exact(self) -> bool:
        return None not in (self.beta, self.self_link, self.decay)

    @property
    def assumptions(self) -> Assumptions:
        return Assumptions(self.discount, self.goal_prior, self.beta, self.lapse, self.habits)

    @property
    def closeness(self) -> Closeness:
        return Closeness(self.self_link, self.decay, self.distances)

    def for_conditions(
        self, mdp: TabularMDP, known: Collection[str], usual: Collection[str]
    ) -> Self | None:
        """Filled in for subgoals that are conditions; or None if they are to be single states."""
        kinds = [self.habits] if isinstance(self.habits, str) else self.habits or ()
        of_states = [f"the habit {kind}" for kind in ("places", "local") if kind in kinds]
        of_states += [name for name in ("decay", "distances") if getattr(self, name) is not None]
        asked, numbering = self.assumptions.of_conditions, mdp.numbering
        if self.goal_prior is not None and not asked:
            of_states.append("this goal_prior")
        if of_states and (asked or not numbering.closed):
            raise ValueError(
                f"{of_states[0]} is about single states, and here subgoals are conditions"
            )
        if asked and not numbering.features:
            raise ValueError(
                "conditions need named features: Tabulate(env, features=...) gives them"
            )
        if of_states or not numbering.features:
            return None
        return replace(self, goal_prior=goal_prior.CONDITIONS).filled_in(known, usual)

    def filled_in(self, known: Collection[str], usual: Collection[str]) -> Self:
        """With the defaults of a model that knows some kinds of habit, and has some unless told."""
        defaults: dict[str, Any] = {"goal_prior": "near", "habits": usual}
        if self.exact:
            defaults = {"goal_prior": "uniform", "habits": (), "lapse": 0.0}
        filled = replace(self, **{k: v for k, v in defaults.items() if getattr(self, k) is None})
        kinds = [filled.habits] if isinstance(filled.habits, str) else filled.habits
        return replace(filled, habits=[checks.choice("each habit", kind, known) for kind in kinds])
