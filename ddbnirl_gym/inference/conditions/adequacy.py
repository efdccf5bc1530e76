"""Whether subgoals describe the demonstrations at all. The samplers find some in any data."""

import numpy as np

from ddbnirl_gym.inference.choice.choices import Choices
from ddbnirl_gym.inference.conditions.clauses import meant_moves
from ddbnirl_gym.problem.endings import endings, final_moves, in_ended_episode
from ddbnirl_gym.problem.lesson import Lesson
from ddbnirl_gym.problem.spaces.conditions import Cases, Condition, conjunction_at

_PURPOSE, _ARRIVING, _SHARED = 0.3, 0.45, 0.5
_NEAR, _MOST_OF_THE_WAY = 1.75, 0.2
"""Within so many steps, or so small a share of the whole way, a subgoal counts as reached."""

_FEWEST_ENDINGS, _USUAL_ENDING = 5, 0.4
_LONGER, _MOST_NAMED = 2, 10


def objection(lesson: Lesson, choices: Choices, pursued: np.ndarray) -> str | None:
    """Why conditions do not, given the candidate that each decision pursues.

    An unfinished episode need not reach its subgoal.
    """
    decisions, moves = lesson.decisions, meant_moves(lesson, choices.unfinished)
    if (purpose := _purpose(lesson, choices, pursued)) < _PURPOSE:
        return (
            f"the actions head for the best candidates hardly more than random ones would "
            f"({max(purpose, 0):.0%} of the way from chance to the best actions)"
        )
    along = pursued[moves.positions_in(decisions)]
    arriving = np.zeros(len(along), bool)
    # Cells hide how near to its subgoal an episode ended.
    ended = moves.closes() & in_ended_episode(lesson.mdp, moves) & lesson.mdp.numbering.binned
    for goal in np.unique(along):
        inside = choices.plan.sets[goal]
        last = np.full(decisions.episode[-1] + 1, -1)
        left = choices.plan.discounted_times(moves.successor, np.array([goal]))[:, 0]
        whole_way = np.zeros(len(last))
        np.maximum.at(whole_way, moves.episode, np.where(np.isfinite(left), left, 0))
        near = left < np.maximum(_NEAR, _MOST_OF_THE_WAY * whole_way[moves.episode])
        near |= ended & (along == goal)
        np.maximum.at(last, moves.episode, np.where(near, moves.step, -1))
        arriving |= (along == goal) & ~inside[moves.state] & (moves.step <= last[moves.episode])
    moving = (moves.state != moves.successor) | moves.closes()
    if (share := arriving[moving].mean()) < _ARRIVING:
        return f"only {share:.0%} of the steps lead to a subgoal that is then reached"
    episodes = np.bincount(np.unique([along, moves.episode], axis=1)[0])
    if len(np.unique(moves.episode)) > 2 and np.mean(episodes[along] > 1) < _SHARED:
        return (
            "each episode needs subgoals of its own, so what decides between them may be missing "
            "from the observations"
        )
    return None


def objection_to_states(lesson: Lesson, choices: Choices) -> str | None:
    """Why single states do not, where there is nothing else to offer. Pits are no such reason."""
    last = choices.without_mishaps(lesson.decisions.only(lesson.decisions.closes()))
    n_episodes = len(last.state)
    if n_episodes < _FEWEST_ENDINGS or lesson.mdp.numbering.features:
        return None
    if len(ends := np.unique(last.successor)) < _FEWEST_ENDINGS or ends[0] < 0:
        return None
    counts = endings(lesson.mdp, last)
    if counts.sum() < 0.9 * n_episodes or counts.max() > _USUAL_ENDING * n_episodes:
        return None
    return (
        f"the episodes end in {len(ends)} different states, so no single state is their goal. If "
        "it is a condition, name the features of a state with Tabulate(env, features=...)"
    )


def strays(lesson: Lesson) -> str:
    """Advice, if a few episodes never ended. Being long, they outweigh the others."""
    lengths = np.bincount(lesson.decisions.episode)
    ended = final_moves(lesson.mdp, lesson.decisions).episode
    longer = np.flatnonzero(lengths > _LONGER * lengths[ended].max(initial=0))
    if not 0 < len(longer) < len(ended):
        return ""
    names = ", ".join(lesson.demonstrations.names[episode] for episode in longer[:_MOST_NAMED])
    names += ", and more" * (len(longer) > _MOST_NAMED)
    return f" These episodes went on for long with no end: {names}. Leave out any that went astray."


def unshown_cue(lesson: Lesson, conditions: list[Condition]) -> str | None:
    """A warning, if a cue selects the goal, and the demonstrations lack some of its values."""
    for cases in (c for each in conditions for c in each.clauses if isinstance(c, Cases)):
        features = lesson.mdp.numbering.features
        if (unknown := np.flatnonzero(cases.unknown(features))).size:
            codes = [features[name].codes[unknown] for name in cases.cue]
            one_of_each = unknown[np.unique(codes, axis=1, return_index=True)[1]]
            cues = {conjunction_at(features, cases.cue, state) for state in one_of_each}
            lacking = "; ".join(Condition.of(features, *cue).text for cue in sorted(cues))
            return (
                f"A cue seems to select the goal, and no demonstration has these: {lacking}. There "
                "the agent takes any of the goals that it saw. Add a demonstration of each."
            )
    return None


def _purpose(lesson: Lesson, choices: Choices, pursued: np.ndarray) -> float:
    """0 for the mean normalized Q of random actions, and 1 for that of the best."""
    mdp, decisions = lesson.mdp, lesson.decisions
    sites, site = np.unique(decisions.state, return_inverse=True)
    gaps, odds = choices.gaps(sites)[pursued, site], decisions.odds(mdp.transitions)
    allowed = np.ones_like(odds) if mdp.allowed is None else mdp.allowed[decisions.state]
    taken, chance = ((gaps * w).sum(axis=1) / w.sum(axis=1) for w in (odds, allowed))
    return float(1 - taken.sum() / chance.sum()) if chance.any() else 0.0
