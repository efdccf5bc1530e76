"""What the agents that infer subgoals have in common."""

from typing import Any

import numpy as np

from ddbnirl_gym.agents.base import Agent
from ddbnirl_gym.agents.decay import TabulatedDecay
from ddbnirl_gym.inference.choice.observations import observe
from ddbnirl_gym.inference.fit import Inference, choices_in, infer
from ddbnirl_gym.inference.links.sampler import LinkSampler
from ddbnirl_gym.inference.models.base import Model
from ddbnirl_gym.inference.posterior import Posterior
from ddbnirl_gym.inference.predictive import Queries, predict_actions
from ddbnirl_gym.inference.summary import Subgoal
from ddbnirl_gym.io.container import Arrays, folder, in_folder
from ddbnirl_gym.problem import checks
from ddbnirl_gym.problem.lesson import Lesson
from ddbnirl_gym.problem.mdp import TabularMDP


class SubgoalAgent(Agent):
    """An agent that learns an `Inference`, under the `_model` that its settings make."""

    @property
    def inference(self) -> Inference:
        return self.fitted.learned

    @property
    def posterior(self) -> Posterior:
        return self.inference.posterior

    def subgoals(self) -> list[Subgoal]:
        """The partition that best summarizes the posterior; the most used subgoal first."""
        return list(self.inference.subgoals)

    def assignments(self) -> np.ndarray:
        """For every demonstrated decision, in order, its position in `subgoals()`."""
        return self.inference.assignments

    def inferred_actions(self) -> np.ndarray:
        """The posterior over the action behind each decision, `(decisions, A)` (section 4.4)."""
        choices, decisions = self.inference.choices, self.inference.lesson.decisions
        seen = observe(decisions, choices.habits)
        odds = seen.odds[seen.observation].astype(np.float64)
        queries = Queries(decisions.state, self.inference.nodes, decisions.previous_actions(), odds)
        return predict_actions(self.inference.predictive, choices, queries).probabilities

    def annealed_labels(self) -> np.ndarray:
        """A low-temperature ddCRP partition `(nodes,)`, which is what the paper's figures show."""
        result = self.inference
        sampler = result.model.sampler(result.choices, result.lesson.decisions)
        if not isinstance(sampler, LinkSampler):
            raise ValueError("annealing applies to the paper's link prior: give self_link or decay")
        return sampler.anneal(self.settings.rng("annealing"), result.states[0])

    def _suited(self, settings: Any, mdp: TabularMDP) -> Any:
        if isinstance(settings.goal_prior, np.ndarray):
            checks.weights("goal_prior", settings.goal_prior, mdp.n_states)
        return settings

    def _model(self, mdp: TabularMDP) -> Model:
        raise NotImplementedError

    def _learn(self, lesson: Lesson, earlier: Inference | None) -> Inference:
        same_world = self._fit is not None and self.mdp is lesson.mdp
        model = self.inference.model if same_world else self._model(lesson.mdp)
        rng = self.settings.rng("sampling", len(lesson.decisions.state))
        return infer(model, lesson, self.settings.budget, rng, earlier)

    def _pack(self, learned: Any) -> tuple[dict[str, Any], Arrays]:
        settings, arrays = dict(vars(self.settings)), in_folder("samples", learned.samples)
        if settings.get("decay") is not None:
            in_use = learned.model.nearest(learned.lesson.decisions)[1]
            settings["decay"] = np.array(TabulatedDecay.of(settings["decay"], in_use))
        arrays["local_reach"] = np.array(learned.choices.habits.reach)
        arrays["grouping"] = np.array(learned.grouping)
        for number, state in enumerate(learned.states):
            arrays |= in_folder(f"chain{number}", state)
        return settings, arrays

    def _unpack(self, lesson: Lesson, arrays: Arrays) -> Inference:
        model, budget = self._model(lesson.mdp), self.settings.budget
        states = [folder(f"chain{number}", arrays) for number in range(budget.n_chains)]
        choices = choices_in(model, lesson, budget, float(arrays["local_reach"]))
        grouping, samples = arrays["grouping"].item(), folder("samples", arrays)
        return Inference(model, lesson, budget, choices, grouping, samples, states)
