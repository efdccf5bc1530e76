"""The environments in which GAIL and AIRL train, and the demonstrations as they would see them."""

from typing import Any, NamedTuple

import gymnasium as gym
import numpy as np

from ddbnirl_gym.baselines.inputs import Inputs
from ddbnirl_gym.envs.tabular import TabularEnv
from ddbnirl_gym.problem.lesson import Lesson
from ddbnirl_gym.problem.simulators.wrappers import private_copy, step_limit


class Examples(NamedTuple):
    """Demonstrated steps as a network sees them."""

    space: gym.Space
    observations: np.ndarray
    actions: np.ndarray
    following: np.ndarray

    @classmethod
    def of(cls, lesson: Lesson, inputs: Inputs | None) -> "Examples":
        mdp, demos, decisions, shown = lesson
        if inputs is None:
            following = np.where(decisions.successor < 0, decisions.state, decisions.successor)
            return cls(
                gym.spaces.Discrete(mdp.n_states), decisions.state, decisions.action, following
            )
        paths = [inputs(path) for path in (shown if mdp.numbering.coding else demos).states]
        rows, starts = np.vstack(paths), np.cumsum([0, *map(len, paths)])
        at = starts[decisions.episode] + decisions.step
        space = gym.spaces.Box(-np.inf, np.inf, rows.shape[1:], np.float32)
        onward = (decisions.successor >= 0) & (at + 1 < starts[decisions.episode + 1])
        return cls(space, rows[at], decisions.action, rows[at + onward])

    def absorbing(self, lesson: Lesson, ended: np.ndarray, horizon: int) -> "Examples":
        """With the steps that the episodes which `ended` would spend in `Absorbing`."""
        decisions, lengths = lesson.decisions, np.array(lesson.demonstrations.lengths)
        last = (decisions.step == lengths[decisions.episode] - 1) & ended[decisions.episode]
        over = np.zeros(
            (int((horizon - lengths)[ended].sum()), self.observations.shape[1]), np.float32
        )
        return self._replace(
            observations=np.vstack([self.observations, over]),
            actions=np.append(self.actions, np.arange(len(over)) % lesson.mdp.n_actions),
            following=np.vstack([self.following * ~last[:, None], over]),
        )


class Rewardless(TabularEnv):
    """The model with a fixed horizon, so that the length of an episode gives nothing away."""

    def _outcome(self, previous: int) -> tuple[float, bool, dict[str, Any]]:
        return 0.0, False, {}


class Absorbing(gym.Env):
    """A copy of an environment with a fixed horizon. Once it has ended, all inputs are zero."""

    def __init__(self, env: Any, inputs: Inputs, space: gym.Space, horizon: int) -> None:
        self._env: Any = private_copy(env)
        if self._env is None:
            raise ValueError(
                "this method trains in a copy of the environment, which it cannot make"
            )
        self._inputs, self._horizon, self._steps, self._over = inputs, horizon, 0, False
        self._actions = inputs.numbering.actions
        self.observation_space, self.action_space = space, gym.spaces.Discrete(len(self._actions))
        self._blank = np.zeros(space.shape or (), np.float32)

    def reset(self, *, seed: int | None = None, options: Any = None) -> tuple[Any, dict[str, Any]]:
        observation, self._info = self._env.reset(seed=seed)
        self._steps, self._over, self._seen = 0, False, self._inputs([observation])[0]
        return self._seen, {}

    def step(self, action: Any) -> tuple[Any, float, bool, bool, dict[str, Any]]:
        self._steps += 1
        allowed = self._actions.allowed(self._info)
        if not self._over and (allowed is None or allowed[action]):
            observation, _, self._over, _, self._info = self._env.step(
                self._actions.value(int(action))
            )
            self._seen = self._blank if self._over else self._inputs([observation])[0]
        return self._seen, 0.0, False, self._steps >= self._horizon, {}


def horizon_for(lesson: Lesson, env: Any) -> tuple[int, np.ndarray]:
    """Room for a learner to be slower than the demonstrator; and which episodes were not cut."""
    lengths, limit = np.array(lesson.demonstrations.lengths), step_limit(env) or np.inf
    return int(max(min(2 * lengths.max(), limit), lengths.max())), lengths < limit
