"""Bayesian policy recognition (Šošić, Zoubir and Koeppl, 2018)."""

from typing import Any

import numpy as np

from ddbnirl_gym import _checks
from ddbnirl_gym.baselines.table_agent import TableAgent
from ddbnirl_gym.inference.habits import Habits
from ddbnirl_gym.inference.likelihood import Evidence
from ddbnirl_gym.inference.link_sampler import LinkSampler
from ddbnirl_gym.inference.neighbours import distance_prior, nearest, neighbour_count
from ddbnirl_gym.inference.observations import observe
from ddbnirl_gym.inference.posterior import Posterior
from ddbnirl_gym.inference.sampling import Schedule, sample
from ddbnirl_gym.planning.plan import plan_subgoals

_ATOMS = 1024
_CHAINS, _SCHEDULE = 4, Schedule(warmup=50, draws=64)


class PolicyRecognition(TableAgent):
    """The spatial ddCRP, with a distribution over actions for each cluster in place of a subgoal.

    The Dirichlet prior is represented by 1024 draws from it, which take the place of the candidate
    goals in the sampler. That also lets missing actions be summed out.

    Args:
        concentration: The parameter of the symmetric Dirichlet prior.
    """

    def __init__(self, env: Any, *, concentration: float = 0.2, seed: int | None = None) -> None:
        self._concentration = _checks.number("concentration", concentration, ends="()")
        super().__init__(env, seed, concentration=concentration)

    def _fit_table(self) -> np.ndarray:
        mdp, rng = self.mdp, self._rng("sampling")
        atoms = rng.dirichlet(np.full(mdp.n_actions, self._concentration), _ATOMS)
        distances = plan_subgoals(mdp)._discounted_times
        no_habits = Habits((), mdp.transitions, np.zeros(0, np.int64), distances)
        seen = observe(self._decisions, mdp, no_habits)
        # A softmax of the log-probabilities at β = 1 gives the probabilities back.
        logs = np.log(atoms / atoms.max(axis=1, keepdims=True) + 1e-30).astype(np.float32)
        gaps = logs[:, None].repeat(len(seen.sites), axis=1)
        evidence = Evidence(seen, np.arange(_ATOMS), np.full(_ATOMS, 1 / _ATOMS), gaps, 1.0, 0.0)
        keep = neighbour_count(mdp.n_states, mdp.n_states, None)
        neighbours = nearest(distances, mdp.n_states, keep)
        sampler = LinkSampler(evidence, distance_prior(*neighbours, None, None), mdp.n_states)
        _, samples = sample(sampler, rng, [None] * _CHAINS, _SCHEDULE, False)
        posterior = Posterior(samples, sampler.names, _CHAINS, _CHAINS * _SCHEDULE.draws, _ATOMS)
        return posterior.goal_probabilities() @ atoms
