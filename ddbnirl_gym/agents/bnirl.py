"""The original BNIRL of Michini and How, as section 2.1 of the paper states it."""

import numpy as np

from ddbnirl_gym.agents.policy import StatePolicy, best_of
from ddbnirl_gym.agents.settings import CRPSettings
from ddbnirl_gym.agents.stationary import Stationary
from ddbnirl_gym.agents.subgoal_agent import SubgoalAgent
from ddbnirl_gym.inference.choice.likelihood import action_probabilities
from ddbnirl_gym.inference.models.crp import DecisionCRP
from ddbnirl_gym.inference.result import Inference
from ddbnirl_gym.problem.mdp import TabularMDP

_STATES_AT_ONCE = 256


def decision_crp(agent: SubgoalAgent, mdp: TabularMDP, settings: CRPSettings) -> DecisionCRP:
    return DecisionCRP(mdp, settings.assumptions(False), settings.concentration)


class BNIRL(SubgoalAgent, Stationary):
    """A CRP over the decisions, with a softmax of the plain Q-values.

    Its prior knows neither space nor time, so one mixture of subgoals predicts at every state.
    """

    Settings, _model = CRPSettings, decision_crp

    @staticmethod
    def _policy(learned: Inference, settings: CRPSettings) -> StatePolicy:
        """A new decision joins an old one's subgoal, or with weight α draws a new one."""
        posterior, choices = learned.posterior, learned.choices
        alpha = settings.concentration or posterior.traces.get("self_link", np.ones(1)).mean()
        seen = posterior.goal_probabilities().sum(axis=0)
        mixture = (seen + alpha * choices.goal_weights)[choices.plan.goals]
        beta, states = np.median(posterior.parameters.beta), np.arange(learned.lesson.mdp.n_states)
        parts = np.array_split(states, 1 + len(states) // _STATES_AT_ONCE)
        likelihoods = (action_probabilities(choices.gaps(part), beta, 0.0) for part in parts)
        probabilities = np.concatenate([np.tensordot(mixture, pi, 1) for pi in likelihoods])
        probabilities /= probabilities.sum(axis=1, keepdims=True)
        return StatePolicy(probabilities, best_of(probabilities, settings.rng("ties")))
