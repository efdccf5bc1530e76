"""What every agent can do."""

import copy
import inspect
from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import Any, ClassVar, Self

import gymnasium as gym
import numpy as np
from numpy.typing import ArrayLike

from ddbnirl_gym.agents.policy import Memory, ReadsObservations, StatePolicy, or_allowed, within
from ddbnirl_gym.agents.settings import Settings
from ddbnirl_gym.io.container import Arrays, Saved, write_saved
from ddbnirl_gym.problem import extras
from ddbnirl_gym.problem.demonstrations import Demonstrations, as_demonstrations, joined
from ddbnirl_gym.problem.lesson import Lesson
from ddbnirl_gym.problem.mdp import TabularMDP, as_mdp
from ddbnirl_gym.problem.spaces.numbering import Numbering


@dataclass(frozen=True, eq=False)
class Fit:
    """A lesson, what a method learned from it, and the `Policy` that follows from that.

    Attributes:
        elsewhere: The MDP to act in, if it is not the lesson's. `make_policy` is then given it.
    """

    lesson: Lesson
    learned: Any
    make_policy: Callable[..., Any]
    refine: Callable[["Fit"], Any]
    settings: Settings
    elsewhere: TabularMDP | None = None

    @property
    def world(self) -> TabularMDP:
        return self.elsewhere or self.lesson.mdp

    @cached_property
    def policy(self) -> Any:
        policy = self.make_policy(self.learned, self.settings, *filter(None, [self.elsewhere]))
        if self.world.allowed is None or not isinstance(policy, StatePolicy):
            return policy
        best = or_allowed(policy.best, self.world.allowed, policy.probabilities)
        return StatePolicy(within(policy.probabilities, self.world, self.lesson), best)

    @cached_property
    def actor(self) -> Any:
        """The `Policy` for observations. In cells it may be finer than that for states."""
        return self.refine(self)


class Agent:
    """Learns from demonstrations in an MDP, and acts in it.

    A subclass names its `Settings` and says how to `_learn`, to turn that into a `_policy`, and
    to `_pack` and `_unpack` it. Its signature and the arguments in its help follow from `Settings`.

    Attributes:
        needs_actions, uses_actions: Whether the method cannot learn without them, and can with.
        plans: Whether it needs a model of more than the demonstrated states.
        roams: Whether it can act in layouts that it has not seen.
        trains_in_env: Whether it steps copies of the environment, which it then keeps.
        library: The optional module that its learning needs.
    """

    Settings: ClassVar[type[Any]] = Settings
    needs_actions, uses_actions, plans, roams, trains_in_env = False, True, True, False, False
    library: ClassVar[str | None] = None
    __signature__: ClassVar[inspect.Signature | None] = None

    def __init__(self, env: Any, **settings: Any) -> None:
        saved = env if isinstance(env, Saved) else None  # As `load` calls it.
        if self.library and not saved:
            extras.require(self.library, type(self).__name__)
        self._given = (saved.elsewhere or saved.mdp) if saved else as_mdp(env)
        if not (self._given.numbering.closed or self.roams):
            raise ValueError(
                f"{type(self).__name__} learns about single states, and a MiniGrid's are new in "
                "each layout: use SpatialBNIRL, TemporalBNIRL, BC, GAIL or AIRL"
            )
        self.settings = self._suited(self.Settings(**settings), saved.mdp if saved else self._given)
        self.rng: np.random.Generator = self.settings.rng("acting")
        self._fit: Fit | None = None
        self._env = env if self.trains_in_env and isinstance(env, gym.Env) else None
        if saved:
            lesson = Lesson.of(saved.mdp, saved.demonstrations, self.plans)
            learned = self._unpack(lesson, saved.learned)
            self._fit = replace(self._fit_of(lesson, learned), elsewhere=saved.elsewhere)
            self.rng.bit_generator.state = saved.rng_state

    def __init_subclass__(cls) -> None:
        env = inspect.Parameter("env", inspect.Parameter.POSITIONAL_OR_KEYWORD)
        signature = inspect.Signature([env, *inspect.signature(cls.Settings).parameters.values()])
        cls.__signature__ = signature if cls.__init__ is Agent.__init__ else None
        notes = [cls.__doc__, "\nArgs:\nenv: A Gymnasium environment or a `TabularMDP`."]
        notes += [kind.__doc__ for kind in reversed(cls.Settings.__mro__[:-1])]
        cls.__doc__ = "\n".join(inspect.cleandoc(note or "") for note in notes)

    @property
    def mdp(self) -> TabularMDP:
        """The model of the environment."""
        return self._fit.world if self._fit else self._given

    @property
    def demonstrations(self) -> Demonstrations:
        """All that the agent has learned from."""
        return self.fitted.lesson.shown

    @property
    def fitted(self) -> Fit:
        if self._fit is None:
            raise ValueError(f"this {type(self).__name__} has not learned yet: call fit(demos)")
        return self._fit

    def having(self, fit: Fit) -> Self:
        """A copy that acts by another result."""
        other = copy.copy(self)
        vars(other).update(_fit=fit, _given=fit.world, rng=self.settings.rng("acting"))
        return other

    def fit(self, demos: Any) -> Self:
        """Learn from `Demonstrations`, `imitation` trajectories or a Minari data set, afresh."""
        self._study(as_demonstrations(demos), None)
        self.rng = self.settings.rng("acting")
        return self

    def update(self, demos: Any) -> Self:
        """Learn from more demonstrations. Agents that sample go on from their current chains."""
        if self._fit is None:
            return self.fit(demos)
        if self._fit.elsewhere:
            raise ValueError(
                "this agent's demonstrations come from other dynamics than it acts in: "
                "update the original agent and transfer that again, or fit this one afresh"
            )
        self._study(joined(self.demonstrations, as_demonstrations(demos)), self._fit.learned)
        return self

    def predict(
        self,
        observation: Any,
        state: Memory = None,
        episode_start: ArrayLike | None = None,
        deterministic: bool = False,
    ) -> tuple[Any, Memory]:
        """Choose an action, as Stable-Baselines3's policies do.

        Args:
            observation: The environment's, or one per parallel environment.
            state: What the previous call returned. It carries progress through the task.
            episode_start: Whether each environment has just been reset.
            deterministic: The best action, instead of one that the demonstrator might take.
        """
        policy, numbering, allowed = self.fitted.actor, self.mdp.numbering, self.mdp.allowed
        seen, batched = numbering.split(observation)
        if numbering.coding and not isinstance(policy, ReadsObservations):
            seen = np.array([numbering.state(each) for each in seen])
        starts = np.full(len(seen), np.asarray(episode_start, bool).ravel())
        actions, state = policy.act(seen, state, starts, None if deterministic else self.rng)
        if allowed is not None:
            allowed = allowed[np.atleast_1d(numbering.states(observation))]
            scores = 0.0 * allowed if deterministic else self.rng.random(allowed.shape)
            actions = or_allowed(actions, allowed, scores)
        chosen = (
            numbering.actions.batch(actions) if batched else numbering.actions.value(actions[0])
        )
        return chosen, state

    def forecast(self, states: Any, actions: Any) -> np.ndarray:
        """Row t: the distribution of action t, given `states[:t+1]` and `actions[:t]` alone."""
        policy, numbering = self.fitted.actor, self.mdp.numbering
        actions = numbering.actions.numbers(actions, "step")
        if not numbering.coding:
            states = numbering.numbers(states, "step")
        elif not isinstance(policy, ReadsObservations):
            states = np.array([numbering.state(observation) for observation in states])
        if len(states) - len(actions) not in (0, 1):
            raise ValueError(
                f"got {len(states)} states and {len(actions)} actions; "
                "an episode has as many states as actions, or one more"
            )
        return policy.forecast(states[: len(actions)], actions)

    def require_suited(self, theirs: Numbering) -> None:
        """Refuse an environment whose observations or actions are not those of the agent's."""
        if (ours := self.mdp.numbering).spaces != theirs.spaces:
            raise ValueError(
                f"the agent learned in an environment with {ours}, but this one has {theirs}"
                + ": agent.transfer(env) takes its subgoals along"
                * bool(ours.features and hasattr(self, "transfer"))
            )

    def save(self, path: str | PathLike[str], *, overwrite: bool = False) -> None:
        """Write the fitted agent to one file, which `load` opens."""
        if not type(self).__module__.startswith("ddbnirl_gym."):
            raise ValueError(f"{type(self).__name__} is not one of ours, so it could not be loaded")
        settings, learned = self._pack(self.fitted.learned)
        fit, rng_state = self.fitted, self.rng.bit_generator.state
        contents = fit.lesson.mdp, self.demonstrations, learned, rng_state, fit.elsewhere
        write_saved(Saved(type(self).__name__, settings, *contents), Path(path), overwrite)

    def _study(self, demos: Demonstrations, earlier: Any) -> None:
        """The agent changes in the last step, so a fit that fails leaves it as it was."""
        lesson = Lesson.of(self._given, demos, self.plans)
        if self.needs_actions and (lesson.decisions.action < 0).any():
            raise ValueError(f"{type(self).__name__} needs demonstrations with actions")
        self._fit = self._fit_of(lesson, self._learn(lesson, earlier))

    def _fit_of(self, lesson: Lesson, learned: Any) -> Fit:
        return Fit(lesson, learned, self._policy, self._refined, self.settings)

    def _suited(self, settings: Any, mdp: TabularMDP) -> Any:
        """With all that depends on the MDP checked and chosen, so that saving pins it."""
        return settings

    def _learn(self, lesson: Lesson, earlier: Any) -> Any:
        """`earlier` is what was learned from the beginning of the lesson, or None."""
        raise NotImplementedError

    @staticmethod
    def _policy(learned: Any, settings: Any) -> Any:
        raise NotImplementedError

    @staticmethod
    def _refined(fit: Fit) -> Any:
        return fit.policy

    def _pack(self, learned: Any) -> tuple[dict[str, Any], Arrays]:
        """The settings and what was learned, as a file can hold them."""
        raise NotImplementedError

    def _unpack(self, lesson: Lesson, arrays: Arrays) -> Any:
        raise NotImplementedError
