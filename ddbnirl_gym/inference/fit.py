"""The way of the data: lesson → choices → sampler → samples → one frozen `Inference`."""

import warnings
from functools import partial

import numpy as np

from ddbnirl_gym.inference.budget import Budget, until_agreed
from ddbnirl_gym.inference.chains import Schedule, sample
from ddbnirl_gym.inference.choice.choices import Choices
from ddbnirl_gym.inference.choice.goal_prior import goal_weights
from ddbnirl_gym.inference.choice.habits import LOCAL_REACH, Habits
from ddbnirl_gym.inference.conditions.candidates import candidates_for
from ddbnirl_gym.inference.models.base import Model
from ddbnirl_gym.inference.result import Inference
from ddbnirl_gym.planning.plan import SubgoalPlan, plan_subgoals
from ddbnirl_gym.problem import limits
from ddbnirl_gym.problem.lesson import Lesson
from ddbnirl_gym.problem.spaces.conditions import Candidates

_EXTRA_WORK = 20_000_000
"""Chains are lengthened only while a sample costs less than this, in nodes × goals × rounds."""

_WORK_PER_WEIGHT = 3000


def infer(
    model: Model,
    lesson: Lesson,
    budget: Budget,
    rng: np.random.Generator,
    earlier: Inference | None,
) -> Inference:
    """Sample afresh; or go on from the chains of an `earlier` fit to the lesson's beginning."""
    choices, n_decisions = choices_in(model, lesson, budget), len(lesson.decisions.state)
    sampler = model.sampler(choices, lesson.decisions)
    states = earlier.states if earlier else [{}] * budget.n_chains
    result_of = partial(Inference, model, lesson, budget, choices, model.grouping)
    if earlier and n_decisions == len(earlier.lesson.decisions.state) + 1:
        # The chains start next to the new posterior, and a query needs only a rough one.
        short = Schedule(1, -(-budget.draws // 8), sampler.thin)
        return result_of(*sample(sampler, rng, states, short, budget.progress))

    def most_rounds(result: Inference) -> float:
        columns = model.table_columns(int(np.count_nonzero(choices.goal_weights)))
        work = max(result.posterior.labels.shape[1], n_decisions) * columns
        return _EXTRA_WORK / (work + _WORK_PER_WEIGHT * result.samples["weights"].shape[1])

    result = until_agreed(sampler, rng, states, budget, result_of, most_rounds)
    if result.objection:
        message = f"Subgoals do not describe these demonstrations: {result.objection}."
        warnings.warn(message, stacklevel=5)
    return result


def choices_in(
    model: Model,
    lesson: Lesson,
    budget: Budget,
    reach: float = LOCAL_REACH,
    candidates: Candidates | None = None,
) -> Choices:
    """Plan for the candidate goals. If those are states, also for the visited ones."""
    (mdp, demos, decisions, _), assumptions = lesson, model.assumptions
    sites = decisions.visited()
    n_pairs, n_nodes = len(sites) * mdp.n_actions, demos.n_decisions
    if assumptions.of_conditions:
        candidates = candidates or candidates_for(lesson)
        weights, goals = candidates.weights, np.arange(len(candidates.weights))
    else:
        weights = goal_weights(assumptions.goal_prior, mdp, decisions)
        needed = np.union1d(np.flatnonzero(weights), np.concatenate(demos.states))
        goals, n_nodes = model.goals_to_plan(needed), mdp.n_states if model.by_state else n_nodes
    rows = n_pairs + min(demos.n_decisions, n_pairs * mdp.n_actions)
    tables = 8.0 * rows * model.table_columns(int(np.count_nonzero(weights)))
    limits.require_memory(
        len(goals) * (8.0 * mdp.n_states + 4.0 * n_pairs) + tables + 12.0 * budget.size * n_nodes,
        f"fitting {demos.n_decisions:,} decisions with {len(goals):,} goals in a {mdp}",
        "use fewer states or samples",
    )
    if candidates is None:
        plan = plan_subgoals(mdp, goals, assumptions.discount, progress=budget.progress)
    else:
        sets = candidates.sets(mdp.numbering)
        plan = SubgoalPlan(mdp, goals, assumptions.discount, budget.progress, sets=sets)
    habits = Habits(assumptions.habits, mdp.transitions, sites, plan.discounted_times, reach)
    return Choices(assumptions, plan, habits, weights, candidates)
