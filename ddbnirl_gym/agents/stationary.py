"""What agents can do whose policy depends on the state alone."""

import numpy as np
from numpy.typing import ArrayLike
from scipy.special import entr

from ddbnirl_gym.agents.base import Fit
from ddbnirl_gym.problem import checks

CRITERIA = ("entropy", "least_confidence", "smallest_margin", "random")


class Stationary:
    """Goes with an `Agent` whose policy is a `StatePolicy`."""

    @property
    def fitted(self) -> Fit:
        raise NotImplementedError

    def action_probabilities(self) -> np.ndarray:
        """What the demonstrator would do: the predictive distribution `(S, A)`."""
        return self.fitted.policy.probabilities.copy()

    def best_actions(self) -> np.ndarray:
        """The policy to run, `(S,)`."""
        return self.fitted.policy.best.copy()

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
        checks.choice("criterion", criterion, CRITERIA)
        mdp, demos = self.fitted.world, self.fitted.lesson.demonstrations
        among = checks.indices(
            "state", mdp.states_with_a_choice if among is None else among, mdp.n_states
        )
        if not len(among):
            raise ValueError("there is no state to ask about")
        among = self.fitted.settings.rng("query", demos.n_decisions).permutation(among)
        if criterion == "random":
            return int(among[0])
        ranked = np.sort(self._to_query_by(among), axis=1)
        doubt = {
            "entropy": entr(ranked).sum(axis=1),
            "least_confidence": 1 - ranked[:, -1],
            "smallest_margin": 1 - np.ptp(ranked[:, -2:], axis=1),
        }
        # Doubt that answers did not lessen, as between equally good actions, is there to stay.
        answers = [path[0] for path in demos.states if len(path) == 1 and path[0] < mdp.n_states]
        asked = np.bincount(np.array(answers, np.int64), minlength=mdp.n_states)
        return int(among[(doubt[criterion] / (1 + asked[among])).argmax()])

    def _to_query_by(self, states: np.ndarray) -> np.ndarray:
        return self.action_probabilities()[states]
