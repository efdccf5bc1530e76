"""The arguments that the spatial and the temporal model share."""

from abc import abstractmethod
from collections.abc import Collection
from typing import Any, ClassVar

import numpy as np
from numpy.typing import ArrayLike

from ddbnirl_gym import _checks
from ddbnirl_gym.agents.subgoal_agent import SubgoalAgent
from ddbnirl_gym.inference.link_prior import LinkPrior
from ddbnirl_gym.inference.neighbours import Decay, distance_prior, nearest, neighbour_count
from ddbnirl_gym.mdp import as_mdp
from ddbnirl_gym.planning.plan import DEFAULT_DISCOUNT


class DistanceAgent(SubgoalAgent):
    """ddBNIRL: an agent whose prior on partitions knows what is near."""

    _known_habits: ClassVar[tuple[str, ...]]

    def __init__(
        self,
        env: Any,
        *,
        discount: float = DEFAULT_DISCOUNT,
        goal_prior: str | ArrayLike | None = None,
        beta: float | None = None,
        lapse: float | None = None,
        habits: Collection[str] | None = None,
        self_link: float | None = None,
        decay: Decay | None = None,
        distances: ArrayLike | None = None,
        n_samples: int | None = None,
        chains: int = 4,
        seed: int | None = None,
        progress: bool | None = None,
    ) -> None:
        """Whatever is left as None is inferred; docs/model.md states the priors.

        With `beta`, `self_link` and `decay` all given, the model is exactly the paper's: there
        are no lapses and no habits unless those are given too, and the goal prior is uniform.

        Args:
            env: A Gymnasium environment or a `TabularMDP`.
            discount: The γ with which the demonstrator plans.
            goal_prior: `"near"` (visited states and their neighbours), `"visited"`, `"uniform"`,
                or one weight per state.
            beta: β, how sharply the demonstrator prefers better actions.
            lapse: ε, the probability of a uniformly random action.
            habits: The preferences that hold whatever the subgoal, or `()` for none.
            self_link: ν, the prior weight of starting a new cluster.
            decay: The score function f, called on an array of distances, which may be infinite.
            distances: Δ between all nodes, as a square array.
            n_samples: Posterior samples over all chains. By default 256, from chains that are
                lengthened until they agree.
            chains: How many chains to run.
            seed: The same seed gives the same result.
            progress: Whether to show progress bars. By default, on terminals only.
        """
        self._exact = beta is not None and self_link is not None and decay is not None
        if goal_prior is None:
            goal_prior = "uniform" if self._exact else "near"
        self.mdp = as_mdp(env)
        if habits is None:
            habits = () if self._exact else self._default_habits()
        habits = [habits] if isinstance(habits, str) else habits
        habits = [_checks.choice("each habit", kind, self._known_habits) for kind in habits]
        lapse = 0.0 if lapse is None and self._exact else lapse
        if decay is not None and not callable(decay):
            raise ValueError(f"decay must be a function of an array of distances, not {decay!r}")
        self._self_link = None if self_link is None else _checks.number("self_link", self_link)
        self._decay = decay
        self._distances = None if distances is None else _checked_distances(distances)
        settings = {
            "discount": discount,
            "goal_prior": goal_prior,
            "beta": beta,
            "lapse": lapse,
            "habits": habits,
            "self_link": self_link,
            "decay": decay,
            "distances": self._distances,
            "n_samples": n_samples,
            "chains": chains,
            "progress": progress,
        }
        super().__init__(self.mdp, seed, settings, beta=beta, lapse=lapse, habits=habits)

    def _default_habits(self) -> tuple[str, ...]:
        return self._known_habits

    def _link_prior(self) -> LinkPrior:
        return distance_prior(*self._neighbours(), self._self_link, self._decay)

    @abstractmethod
    def _neighbours(self) -> tuple[np.ndarray, np.ndarray]:
        """Each node's nearest nodes, and the distances to them."""

    def _nearest_in(self, matrix: np.ndarray, n_nodes: int) -> tuple[np.ndarray, np.ndarray]:
        if len(matrix) != n_nodes:
            raise ValueError(f"distances has shape {matrix.shape}, but there are {n_nodes} nodes")
        return nearest(matrix.__getitem__, n_nodes, neighbour_count(n_nodes, n_nodes, self._decay))


def _checked_distances(distances: ArrayLike) -> np.ndarray:
    matrix = _checks.floats("distances", distances)
    if matrix.ndim != 2 or matrix.shape[0] != matrix.shape[1]:
        raise ValueError(f"distances must be a square array; its shape is {matrix.shape}")
    if not (matrix >= 0).all():
        row, column = np.argwhere(~(matrix >= 0))[0]
        raise ValueError(f"distances[{row}, {column}] is {matrix[row, column]:g}, not 0 or more")
    return matrix
