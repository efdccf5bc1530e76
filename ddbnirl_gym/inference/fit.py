"""The way of the data: lesson → choices → sampler → samples → one frozen `Inference`."""

import warnings
from dataclasses import replace
from functools import partial

import numpy as np

from ddbnirl_gym.inference.budget import Budget, until_agreed
from ddbnirl_gym.inference.chains import Schedule, sample
from ddbnirl_gym.inference.choice.choices import Choices
from ddbnirl_gym.inference.choice.goal_prior import goal_weights
from ddbnirl_gym.inference.choice.habits import LOCAL_REACH, Habits
from ddbnirl_gym.inference.conditions.adequacy import strays, unshown_cue
from ddbnirl_gym.inference.conditions.candidates import candidates_for
from ddbnirl_gym.inference.mishaps import mishaps
from ddbnirl_gym.inference.models.base import Model
from ddbnirl_gym.inference.posterior import Posterior
from ddbnirl_gym.inference.result import Inference
from ddbnirl_gym.inference.shortlist import shortlist
from ddbnirl_gym.inference.time_limit import timed_out
from ddbnirl_gym.planning.plan import SubgoalPlan, plan_subgoals
from ddbnirl_gym.problem import limits
from ddbnirl_gym.problem.lesson import Lesson
from ddbnirl_gym.problem.spaces.conditions import Candidates

_EXTRA_WORK = 20_000_000
"""Chains are lengthened only while a sample costs less than this, in nodes × goals × rounds."""

_WORK_PER_WEIGHT = 3000

_LEAST_WORK = 100
"""However few the goals are, a node costs about as much as so many."""

_TRIAL_BETA = 10.0
"""A sharper demonstrator would need many goals of a shortlist to stand in for one that it lacks."""


def infer(
    model: Model,
    lesson: Lesson,
    budget: Budget,
    rng: np.random.Generator,
    earlier: Inference | None,
) -> Inference:
    """Sample afresh; or go on from the chains of an `earlier` fit to the lesson's beginning."""
    n_decisions = len(lesson.decisions.state)
    one_more = earlier is not None and n_decisions == len(earlier.lesson.decisions.state) + 1
    few = earlier.choices.shortlist if earlier and one_more else None
    if few is None or len(few) != lesson.mdp.n_states:
        few = _shortlist(model, lesson, budget, rng)
    choices = choices_in(model, lesson, budget, few=few)
    sampler = model.sampler(choices, lesson.decisions)
    states = earlier.states if earlier else [{}] * budget.n_chains
    result_of = partial(Inference, model, lesson, budget, choices, model.grouping)
    if one_more:
        # The chains start next to the new posterior, and a query needs only a rough one.
        short = Schedule(1, -(-budget.draws // 8), sampler.thin)
        return result_of(*sample(sampler, rng, states, short, budget.progress))

    def most_rounds(result: Inference) -> float:
        columns = model.table_columns(int(np.count_nonzero(choices.goal_weights)))
        work = max(result.posterior.labels.shape[1], n_decisions) * max(columns, _LEAST_WORK)
        return _EXTRA_WORK / (work + _WORK_PER_WEIGHT * result.samples["weights"].shape[1])

    result = until_agreed(sampler, rng, states, budget, result_of, most_rounds)
    if result.objection:
        message = f"Subgoals do not describe these demonstrations: {result.objection}."
        warnings.warn(message + strays(lesson), stacklevel=5)
    elif unshown := unshown_cue(lesson, result.conditions):
        warnings.warn(unshown, stacklevel=5)
    return result


def _shortlist(
    model: Model, lesson: Lesson, budget: Budget, rng: np.random.Generator
) -> np.ndarray | None:
    if model.vicinity is None:
        return None
    nodes = model.nodes(decisions := lesson.decisions)
    vague = model.assumptions._replace(beta=_TRIAL_BETA)

    def trial(few: np.ndarray) -> tuple[Posterior, np.ndarray]:
        choices = replace(choices_in(model, lesson, budget, few=few), assumptions=vague)
        samples = sample(model.sampler(choices, decisions), rng, [{}] * 2, Schedule(12, 12))[0]
        return Posterior(samples, 2, 24, lesson.mdp.n_states, nodes), nodes

    prior = goal_weights(model.assumptions.goal_prior, lesson.mdp, decisions)
    return shortlist(prior, model.vicinity, decisions, trial, rng)


def choices_in(
    model: Model,
    lesson: Lesson,
    budget: Budget,
    reach: float = LOCAL_REACH,
    candidates: Candidates | None = None,
    few: np.ndarray | None = None,
) -> Choices:
    """Plan for the candidate goals: conditions, a prior on a `few` states, or else on any.

    In the last case the visited states are planned for too.
    """
    (mdp, demos, decisions, _), assumptions = lesson, model.assumptions
    sites, unmeant = decisions.visited(), mishaps(mdp, decisions)
    meant = decisions.without(unmeant)
    stopped = np.union1d(unmeant, timed_out(mdp, meant))
    unfinished = unmeant if np.isin(meant.episode, stopped).all() else stopped
    n_pairs, n_nodes = len(sites) * mdp.n_actions, demos.n_decisions
    if assumptions.of_conditions:
        candidates = candidates or candidates_for(lesson, unfinished)
        weights, goals = candidates.weights, np.arange(len(candidates.weights))
    elif few is not None:
        weights, goals = few, np.flatnonzero(few)
    else:
        weights = goal_weights(assumptions.goal_prior, mdp, decisions)
        needed = np.union1d(np.flatnonzero(weights), np.concatenate(demos.states))
        goals, n_nodes = model.goals_to_plan(needed), mdp.n_states if model.by_state else n_nodes
    rows = n_pairs + min(demos.n_decisions, n_pairs * mdp.n_actions)
    rows += 0 if model.by_state else 6 * len(sites)  # Outcomes, as chances and as logarithms.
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
    distances = model.vicinity.between if model.vicinity else plan.discounted_times
    habits = Habits(assumptions.habits, mdp.transitions, sites, distances, reach)
    return Choices(
        assumptions, plan, habits, weights, unmeant, stopped, unfinished, candidates, few
    )
