"""`imitation`'s networks, each with the settings that do best on other seeds than the reported."""

import ddbnirl_gym as dg

SEARCH = {
    "BC": [{"batches": batches} for batches in (1000, 300, 3000)],
    "GAIL": [{"entropy_bonus": e, "weight_decay": w} for e in (0.05, 0.01) for w in (0.001, 0.0)],
}
SEARCH["AIRL"] = SEARCH["GAIL"]
SCHEDULES = {"GAIL": [{}, {"cooling": 1.0}]}


def rival(name, **arguments):
    return {"name": name, "arguments": arguments, "policies": ["greedy", "soft"]}


def scores(scenario, agent, metric, **options):
    """By seed, for the best of the agent's variants."""
    rows = dg.compare(scenario, [agent], **options).rows
    for error in set(rows["error"]) - {""}:
        raise RuntimeError(error)
    table = rows.pivot(index="seed", columns="variant", values=metric)
    return table[(_sign(metric) * table.mean()).idxmax()]


def searched(scenario, name, metric, development, **options):
    """The scores, and the settings that did best on the seeds for `development`.

    GAIL is searched once for each schedule of its learning rate, and gets the better of the scores.
    """

    def merit(settings):
        trial = options | {"seeds": development}
        return _sign(metric) * scores(scenario, rival(name, **settings), metric, **trial).mean()

    found = []
    for schedule in SCHEDULES.get(name, [{}]):
        best = max((settings | schedule for settings in SEARCH[name]), key=merit)
        found.append((scores(scenario, rival(name, **best), metric, **options), best))
    return max(found, key=lambda pair: _sign(metric) * pair[0].mean())


def _sign(metric):
    return -1 if metric == "value_loss" else 1
