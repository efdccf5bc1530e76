"""The base of our environments: one model, which `step` samples from and users can read."""

from typing import Any, ClassVar

import gymnasium as gym
import numpy as np

from ddbnirl_gym.problem import checks
from ddbnirl_gym.problem.mdp import TabularMDP


class TabularEnv(gym.Env[int, int]):
    """An environment whose observation is the state of a `TabularMDP`.

    Attributes:
        mdp: The model. It has rewards only if they are stationary.
        horizon: The step at which an episode is truncated.
        discount: The γ for which the task's expert is optimal.
        state: The current state.
    """

    metadata: ClassVar[dict[str, Any]] = {  # type: ignore[misc]
        "render_modes": ["ansi", "rgb_array"],
        "render_fps": 8,
    }

    def __init__(
        self, mdp: TabularMDP, horizon: int, discount: float, render_mode: str | None
    ) -> None:
        self.mdp = mdp
        self.horizon = checks.count("horizon", horizon)
        self.discount = checks.number("discount", discount, 0, 1, ends="()")
        if render_mode is not None:
            checks.choice("render_mode", render_mode, self.metadata["render_modes"])
        self.render_mode = render_mode
        self.observation_space: Any = gym.spaces.Discrete(mdp.n_states)
        self.action_space: Any = gym.spaces.Discrete(mdp.n_actions)
        self.state = int(mdp.initial.argmax())
        self._steps, self._running = 0, False

    @property
    def transition_matrix(self) -> np.ndarray:
        """T(s′ | s, a) as a dense `(S, A, S)` array, built on demand."""
        return self.mdp.dense()

    @property
    def initial_state_dist(self) -> np.ndarray:
        return self.mdp.initial

    def reset(
        self, *, seed: int | None = None, options: dict[str, Any] | None = None
    ) -> tuple[int, dict[str, Any]]:
        """Start an episode; in `options["state"]`, if that is given."""
        super().reset(seed=seed)
        if options and "state" in options:
            self.state = int(checks.indices("state", [options["state"]], self.mdp.n_states)[0])
        else:
            self.state = self._draw(self.mdp.initial)
        self._steps, self._running = 0, True
        return self.state, self._begin()

    def step(self, action: int) -> tuple[int, float, bool, bool, dict[str, Any]]:
        number = np.asarray(action).item()
        if number not in range(self.mdp.n_actions):
            raise ValueError(f"action {action} is not a number from 0 to {self.mdp.n_actions - 1}")
        matrix, previous = self.mdp.transitions, self.state
        row = previous * self.mdp.n_actions + int(number)
        entries = slice(matrix.indptr[row], matrix.indptr[row + 1])
        self.state = int(matrix.indices[entries][self._draw(matrix.data[entries])])
        self._steps += 1
        reward, terminated, info = self._outcome(previous)
        self._running = not terminated and self._steps < self.horizon
        return self.state, reward, terminated, not (terminated or self._running), info

    def render(self) -> Any:
        if self.render_mode is None:
            return None
        return self._text() if self.render_mode == "ansi" else self._image()

    def _draw(self, probabilities: np.ndarray) -> int:
        bounds = probabilities.cumsum()
        return int(bounds.searchsorted(self.np_random.random() * bounds[-1], side="right"))

    def _begin(self) -> dict[str, Any]:
        """Reset the task and return the first `info`."""
        return {}

    def _outcome(self, previous: int) -> tuple[float, bool, dict[str, Any]]:
        """The reward, whether the task is over, and `info`, after a step from `previous`."""
        raise NotImplementedError

    def _text(self) -> str:
        raise NotImplementedError

    def _image(self) -> np.ndarray:
        raise NotImplementedError


def enlarge(cells: np.ndarray) -> np.ndarray:
    """Turn one RGB value per cell into an image about 400 pixels wide."""
    size = max(1, 400 // max(cells.shape[:2]))
    return cells.astype(np.uint8).repeat(size, axis=0).repeat(size, axis=1)
