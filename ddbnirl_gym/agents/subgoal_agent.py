"""What the agents that infer subgoals have in common."""

import json
from dataclasses import replace
from typing import Any

import numpy as np

from ddbnirl_gym.agents.base import Agent, Fit
from ddbnirl_gym.agents.decay import TabulatedDecay
from ddbnirl_gym.agents.tasks.steering import Steered, can_steer
from ddbnirl_gym.inference.choice.observations import observe
from ddbnirl_gym.inference.conditions.candidates import typical_states
from ddbnirl_gym.inference.conditions.clauses import shows_conditions
from ddbnirl_gym.inference.fit import choices_in, infer
from ddbnirl_gym.inference.links.sampler import LinkSampler
from ddbnirl_gym.inference.models.base import Model
from ddbnirl_gym.inference.patience import likeliest_discount, worth_a_new_choice
from ddbnirl_gym.inference.posterior import Posterior, PosteriorOverStates
from ddbnirl_gym.inference.predictive import Queries, predict_actions
from ddbnirl_gym.inference.result import Inference
from ddbnirl_gym.inference.summary import Subgoal
from ddbnirl_gym.io.container import Arrays, folder, in_folder
from ddbnirl_gym.planning.plan import DEFAULT_DISCOUNT
from ddbnirl_gym.problem import checks
from ddbnirl_gym.problem.lesson import Lesson
from ddbnirl_gym.problem.mdp import TabularMDP
from ddbnirl_gym.problem.spaces.conditions import Candidates, Condition

_ABILITIES = ("looks_ahead", "steers")


class SubgoalAgent(Agent):
    """An agent that learns an `Inference`, under the `_model` that its settings make."""

    @property
    def inference(self) -> Inference:
        return self.fitted.learned

    @property
    def posterior(self) -> Posterior | PosteriorOverStates:
        learned = self.inference
        if learned.choices.candidates is None and learned.choices.shortlist is None:
            return learned.posterior
        return PosteriorOverStates(learned.posterior, learned.users_nodes, learned.typical)

    def subgoals(self) -> list[Subgoal]:
        """The partition that best summarizes the posterior; the most used subgoal first."""
        learned, elsewhere = self.inference, self.fitted.elsewhere
        if elsewhere is None or learned.choices.candidates is None:
            return list(learned.subgoals)
        sets, typical = self._conditions_here()
        return [each.placed(sets[each.goal], typical) for each in learned.subgoals]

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
        return sampler.anneal(self.settings.rng("annealing"), result.states[0])[result.users_nodes]

    def _conditions_here(self) -> tuple[np.ndarray, Any]:
        """`(conditions, S)` twice: where each holds in `mdp`, and the states that stand for it."""
        learned: Any = self.inference
        if self.fitted.elsewhere is None:
            return learned.choices.plan.sets, learned.typical
        sets = learned.choices.candidates.sets(self.mdp.numbering)
        return sets, typical_states(sets, learned.lesson.decisions.only(slice(0)))

    def _suited(self, settings: Any, mdp: TabularMDP) -> Any:
        if isinstance(settings.goal_prior, np.ndarray):
            checks.weights("goal_prior", settings.goal_prior, mdp.n_states)
        return settings

    def _model(self, mdp: TabularMDP, settings: Any) -> Model:
        raise NotImplementedError

    def _discount_for(self, lesson: Lesson, earlier: Inference | None) -> float:
        if self.settings.discount is not None:
            return self.settings.discount
        if self.settings.beta is not None:
            return DEFAULT_DISCOUNT  # What a given β means depends on γ.
        if earlier and not worth_a_new_choice(earlier.lesson.decisions, lesson.decisions):
            return earlier.model.assumptions.discount
        return likeliest_discount(lesson.mdp, lesson.decisions)

    def _model_for(self, lesson: Lesson, discount: float, saved: Arrays | None = None) -> Model:
        """Where no condition comes true, as in a list of unrelated pairs, subgoals are states.

        A file keeps the kind that it was fitted with.
        """
        settings = replace(self.settings, discount=discount)
        model = self._model(lesson.mdp, settings)
        if not model.assumptions.of_conditions:
            return model
        if shows_conditions(lesson) if saved is None else "conditions" in saved:
            return model
        if not lesson.mdp.numbering.closed:
            raise ValueError("nothing changes in these demonstrations, so they show no subgoal")
        return self._model(lesson.mdp, replace(settings, goal_prior="near"))

    def _learn(self, lesson: Lesson, earlier: Inference | None) -> Inference:
        model = self._model_for(lesson, self._discount_for(lesson, earlier))
        if self._fit is not None:
            known = self.inference.model
            alike = known.assumptions.of_conditions == model.assumptions.of_conditions
            alike &= known.assumptions.discount == model.assumptions.discount
            if alike and known.mdp is lesson.mdp:
                model = known  # It keeps its link prior.
            elif not alike or type(known) is not type(model):
                earlier = None
        rng = self.settings.rng("sampling", len(lesson.decisions.state))
        return infer(model, lesson, self.settings.budget, rng, earlier)

    @staticmethod
    def _refined(fit: Fit) -> Any:
        """What an action does depends on the dynamics, so the knack is not transferred."""
        if fit.elsewhere or not can_steer(fit.learned):
            return fit.policy
        return Steered(fit.policy, fit.learned, fit.settings)

    def _pack(self, learned: Any) -> tuple[dict[str, Any], Arrays]:
        settings, arrays = dict(vars(self.settings)), in_folder("samples", learned.samples)
        if settings.get("decay") is not None:
            in_use = learned.model.nearest(learned.lesson.decisions)[1]
            settings["decay"] = np.array(TabulatedDecay.of(settings["decay"], in_use))
        arrays["local_reach"] = np.array(learned.choices.habits.reach)
        arrays["discount"] = np.array(learned.model.assumptions.discount)
        arrays["grouping"] = np.array(learned.grouping)
        arrays |= {name: np.array(getattr(learned, name)) for name in _ABILITIES}
        if candidates := learned.choices.candidates:
            arrays["conditions"] = np.array(json.dumps(candidates.conditions))
            arrays["condition_weights"] = candidates.weights
        if learned.choices.shortlist is not None:
            arrays["shortlist"] = learned.choices.shortlist
        for number, state in enumerate(learned.states):
            arrays |= in_folder(f"chain{number}", state)
        return settings, arrays

    def _unpack(self, lesson: Lesson, arrays: Arrays) -> Inference:
        discount = self.settings.discount or float(arrays["discount"])
        model = self._model_for(lesson, discount, arrays)
        budget, candidates = self.settings.budget, None
        model = model if "shortlist" in arrays else model.in_full()
        states = [folder(f"chain{number}", arrays) for number in range(budget.n_chains)]
        if "conditions" in arrays:
            conditions = map(Condition.from_json, json.loads(arrays["conditions"].item()))
            candidates = Candidates(list(conditions), arrays["condition_weights"])
        choices = choices_in(
            model, lesson, budget, float(arrays["local_reach"]), candidates, arrays.get("shortlist")
        )
        grouping, samples = arrays["grouping"].item(), folder("samples", arrays)
        able = {name: bool(arrays.get(name, False)) for name in _ABILITIES}
        return Inference(model, lesson, budget, choices, grouping, samples, states, **able)
