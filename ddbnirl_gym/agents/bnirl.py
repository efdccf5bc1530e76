"""The original BNIRL of Michini and How, as section 2.1 of the paper states it."""

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from ddbnirl_gym import _checks
from ddbnirl_gym.agents.base import StationaryAgent
from ddbnirl_gym.agents.subgoal_agent import SubgoalAgent
from ddbnirl_gym.inference.likelihood import action_probabilities
from ddbnirl_gym.inference.link_sampler import LinkSampler
from ddbnirl_gym.inference.neighbours import crp_prior
from ddbnirl_gym.planning.plan import DEFAULT_DISCOUNT

_STATES_AT_ONCE = 256


class CRPAgent(SubgoalAgent):
    """A CRP over the decisions, with a softmax of the plain Q-values."""

    _normalized = False

    def __init__(
        self,
        env: Any,
        *,
        discount: float = DEFAULT_DISCOUNT,
        goal_prior: str | ArrayLike = "uniform",
        beta: float | None = None,
        concentration: float | None = None,
        n_samples: int | None = None,
        chains: int = 4,
        seed: int | None = None,
        progress: bool | None = None,
    ) -> None:
        """As for `SpatialBNIRL`; `concentration` is α, the prior weight of a new subgoal."""
        if concentration is not None:
            concentration = _checks.number("concentration", concentration, ends="()")
        self._concentration = concentration
        settings = {
            "discount": discount,
            "goal_prior": goal_prior,
            "beta": beta,
            "concentration": concentration,
            "n_samples": n_samples,
            "chains": chains,
            "progress": progress,
        }
        super().__init__(env, seed, settings, beta=beta, lapse=0.0, habits=())

    def _sampler(self) -> LinkSampler:
        prior = crp_prior(len(self._decisions.state), self._concentration)
        return LinkSampler(self._evidence(), prior)


class BNIRL(CRPAgent, StationaryAgent):
    """A CRP over the decisions, with a softmax of the plain Q-values.

    Its prior knows neither space nor time, so one mixture of subgoals predicts at every state.
    """

    def _policy(self) -> tuple[np.ndarray, np.ndarray]:
        """A new decision joins an old one's subgoal, or with weight α draws a new one."""
        alpha = self._concentration or self.posterior.traces.get("self_link", np.ones(1)).mean()
        seen = self.posterior.goal_probabilities().sum(axis=0)
        mixture = (seen + alpha * self._goal_weights())[self._plan().goals]
        mixture /= mixture.sum()
        beta, states = np.median(self.posterior._beta), np.arange(self.mdp.n_states)
        parts = np.array_split(states, 1 + len(states) // _STATES_AT_ONCE)
        likelihoods = (action_probabilities(self._gaps(part), beta, 0.0) for part in parts)
        probabilities = np.concatenate([np.tensordot(mixture, pi, 1) for pi in likelihoods])
        probabilities /= probabilities.sum(axis=1, keepdims=True)
        return probabilities, probabilities
