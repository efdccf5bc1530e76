"""The Chinese restaurant process, which knows neither space nor time."""

from dataclasses import dataclass

from ddbnirl_gym.inference.choice.choices import Choices
from ddbnirl_gym.inference.links.neighbours import crp_prior
from ddbnirl_gym.inference.links.sampler import LinkSampler
from ddbnirl_gym.inference.models.base import Model
from ddbnirl_gym.problem.decisions import Decisions


@dataclass(frozen=True, eq=False)
class DecisionCRP(Model):
    """BNIRL (section 2.1 of the paper). A `concentration` α of None is inferred."""

    concentration: float | None

    def sampler(self, choices: Choices, decisions: Decisions) -> LinkSampler:
        n_nodes = self.mdp.n_states if self.by_state else len(decisions.state)
        prior = crp_prior(n_nodes, self.concentration)
        evidence = choices.evidence(decisions)
        return LinkSampler(evidence, prior, evidence.seen.sites if self.by_state else None)


class StateCRP(DecisionCRP):
    """The intermediate model of section 3.2."""

    by_state = True
