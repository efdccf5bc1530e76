"""Bayesian policy recognition (Šošić, Zoubir and Koeppl, 2018)."""

from dataclasses import dataclass

import numpy as np

from ddbnirl_gym.agents.settings import Settings, positive, setting
from ddbnirl_gym.baselines.table_agent import TableAgent
from ddbnirl_gym.inference.chains import Schedule, sample
from ddbnirl_gym.inference.choice.choices import Assumptions
from ddbnirl_gym.inference.choice.habits import Habits
from ddbnirl_gym.inference.choice.likelihood import Evidence
from ddbnirl_gym.inference.choice.observations import observe
from ddbnirl_gym.inference.links.neighbours import Closeness
from ddbnirl_gym.inference.links.sampler import LinkSampler
from ddbnirl_gym.inference.models.spatial import StateLinks
from ddbnirl_gym.inference.posterior import Posterior
from ddbnirl_gym.planning.plan import DEFAULT_DISCOUNT
from ddbnirl_gym.problem.lesson import Lesson

_ATOMS = 1024
_CHAINS, _SCHEDULE = 4, Schedule(warmup=50, draws=64)


@dataclass(frozen=True, kw_only=True)
class _Settings(Settings):
    """concentration: The parameter of the symmetric Dirichlet prior."""

    concentration: float = setting(0.2, positive)


class PolicyRecognition(TableAgent):
    """The spatial ddCRP, with a distribution over actions for each cluster in place of a subgoal.

    The Dirichlet prior is represented by 1024 draws from it, which take the place of the candidate
    goals in the sampler. That also lets missing actions be summed out.
    """

    Settings = _Settings

    def _table(self, lesson: Lesson) -> np.ndarray:
        mdp, rng = lesson.mdp, self.settings.rng("sampling")
        atoms = rng.dirichlet(np.full(mdp.n_actions, self.settings.concentration), _ATOMS)
        seen = observe(lesson.decisions, Habits((), mdp.transitions))
        # A softmax of the log-probabilities at β = 1 gives the probabilities back.
        logs = np.log(atoms / atoms.max(axis=1, keepdims=True) + 1e-30).astype(np.float32)
        gaps = logs[:, None].repeat(len(seen.sites), axis=1)
        evidence = Evidence(seen, np.arange(_ATOMS), np.full(_ATOMS, 1 / _ATOMS), gaps, 1.0, 0.0)
        prior = StateLinks(mdp, Assumptions(DEFAULT_DISCOUNT, "uniform", 1.0), Closeness()).prior
        sampler = LinkSampler(evidence, prior, seen.sites)
        samples, _ = sample(sampler, rng, [{}] * _CHAINS, _SCHEDULE)
        posterior = Posterior(samples, _CHAINS, _CHAINS * _SCHEDULE.draws, _ATOMS, seen.sites)
        return posterior.goal_probabilities() @ atoms
