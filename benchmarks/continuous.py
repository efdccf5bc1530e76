"""`ContinuousBNIRL` beside its rivals, each of which gets its best setting on the scored data.

Needs `ruptures`.
"""

import argparse
import itertools
import resource
import time
import warnings
from pathlib import Path

import flaws
import numpy as np
import pick_and_place
import protocols
import rails
import reaches
import restless
import segmenters
from scipy.ndimage import median_filter
from scipy.spatial import KDTree
from scipy.stats import special_ortho_group

import ddbnirl_gym as dg
from ddbnirl_gym.envs.discretization import round_cell_size
from ddbnirl_gym.envs.simulated_tasks import TASKS, simulate_hand
from ddbnirl_gym.problem import tracking

SCORES = "{:<18}F1 {:.3f}  agreement {:.3f}  error {:.1f} mm".format


def fit(recording, seed=0):
    agent = dg.ContinuousBNIRL(seed=seed).fit(recording)
    return agent, agent.assignments(), np.array([each.point for each in agent.subgoals()])


def rivals(size):
    """Their settings, for paths that are `size` across."""
    yield segmenters.speed_minima, itertools.product((1, 2, 4, 8), (0.05, 0.1, 0.15, 0.2, 0.3, 0.4))
    tolerances = size * np.geomspace(0.02, 0.3, 12)
    yield segmenters.douglas_peucker, itertools.product((0, 1, 2, 4), tolerances)
    penalties = np.geomspace(2, 100, 8)
    yield segmenters.change_points, itertools.product(("velocity", "direction", "speed"), penalties)


def best_scores(runs, method, settings, paths=None):
    """Of a rival, for which any gaps are interpolated."""
    paths, tried = paths or list(map(segmenters.filled, runs.recording.points)), []
    for setting in settings:
        cuts = [method(path, *setting) for path in paths]
        for radius in (80, 120, 150, 180, 220, 260):
            labels, points = segmenters.clustered(paths, cuts, radius)
            tried.append(pick_and_place.scores(runs, labels, points, cuts))
    return max(tried, key=merit)


def merit(scores):
    f1, agreement, error = scores
    return f1 + agreement - error / 500


def own_scores(runs):
    return pick_and_place.scores(runs, *fit(runs.recording)[1:])


def real_movements(data):
    runs = pick_and_place.load(data)
    print(SCORES("ContinuousBNIRL", *own_scores(runs)))
    for method, settings in rivals(1000):
        print(SCORES(method.__name__, *best_scores(runs, method, settings)))


def other_markers(data):
    """A finger that is often hidden, the elbow, and the hand with simulated gaps."""
    hand = pick_and_place.load(data)
    cases = {point: [pick_and_place.load(data, point)] for point in ("Middle", "Elbow")}
    for size in (15, 60):
        cases[f"gaps of {size}"] = [pick_and_place.with_gaps(hand, size, n) for n in range(10, 20)]
    for name, each in cases.items():
        print(SCORES(name, *np.mean(list(map(own_scores, each)), axis=0)))
        theirs = [best_scores(runs, *next(rivals(1000))) for runs in each]
        print(SCORES("  speed_minima", *np.mean(theirs, axis=0)))


def flawed_tracking(data, seeds=range(100, 110)):
    """The rival gets the first rate back, and the best of four median filters."""
    runs = pick_and_place.load(data)
    paths = [segmenters.filled(path) / 1000 for path in runs.recording.points]
    for flaw in flaws.FLAWS:
        ours, theirs = [], []
        for seed in seeds:
            flawed = [1000 * path for path in flaw(paths, np.random.default_rng(seed))]
            (_, labels, points), finer = fit(flawed), len(flawed[0]) // len(paths[0])
            ours.append(pick_and_place.scores(runs, labels[::finer], points))
            tried = []
            for size in (1, 5, 11, 21):
                calmed = [median_filter(path, (size, 1))[::finer] for path in flawed]
                tried.append(best_scores(runs, *next(rivals(1000)), calmed))
            theirs.append(max(tried, key=merit))
        print(SCORES(flaw.__name__, *np.mean(ours, axis=0)))
        print(SCORES("  speed_minima", *np.mean(theirs, axis=0)))


def robustness(data):
    recording, rng = pick_and_place.load(data).recording, np.random.default_rng(1)
    first, paths, times = fit(recording)[1], recording.points, recording.times
    index = np.concatenate([np.arange(len(path)) for path in paths])
    changes = {
        "turned, in other units": [],
        "10 mm of noise": [],
        "a third of the rate": [],
        "another seed": [],
    }
    for n in range(10):
        turn, third = special_ortho_group.rvs(3, random_state=rng), slice(n % 3, None, 3)
        variants = (
            dg.Recording([p @ turn / 1000 + 5 for p in paths], [1000 * t for t in times]),
            dg.Recording([p + rng.normal(0, 10, p.shape) for p in paths], times),
            dg.Recording([p[third] for p in paths], [t[third] for t in times]),
            recording,
        )
        for (name, found), other in zip(changes.items(), variants, strict=True):
            same = first[index % 3 == n % 3] if "third" in name else first
            labels = fit(other, (n + 1) * ("seed" in name))[1]
            found.append(protocols.adjusted_rand_index(same, labels))
    for name, found in changes.items():
        print(f"{name:<24}agreement {np.mean(found):.3f}, at worst {min(found):.3f}")


def constant_speed(_, seeds=range(10)):
    """The median and the mean distance from a sample's subgoal to the true one, in mm."""
    hands = [
        simulate_hand(
            np.random.default_rng(seed), task.corners * (0.48, 0.36), (1.0,), 1, easing=0, variety=0
        )
        for task in TASKS.values()
        for seed in seeds
    ]

    def errors(found):
        each = [np.linalg.norm(p - hand[2], axis=1) for p, hand in zip(found, hands, strict=True)]
        return 1000 * np.mean([(np.median(away), away.mean()) for away in each], axis=0)

    def on_the_grid(points, times):
        env = dg.KukaWorkspace(shape=(40, 52), cell_size=0.01, origin=(-0.02, -0.02), task=None)
        demos = env.discretize(dg.Recording(points, times), every=10)
        agent = dg.TemporalBNIRL(env, seed=0).fit(demos)
        goals = env.to_points([subgoal.state for subgoal in agent.subgoals()])[agent.assignments()]
        return goals[(demos.times[0].searchsorted(times, "right") - 1).clip(0)]

    fits = [fit(dg.Recording(points, times)) for points, times, _ in hands]
    rows = {"ContinuousBNIRL": errors([points[labels] for _, labels, points in fits])}
    for method, settings in rivals(0.5):
        tried = []
        for setting in settings:
            cuts = [method(hand[0], *setting) for hand in hands]
            parts = [
                segmenters.clustered([h[0]], [c], 0.04) for h, c in zip(hands, cuts, strict=True)
            ]
            tried.append(errors([points[labels] for labels, points in parts]))
        rows[method.__name__] = np.min(tried, axis=0)
    rows["the grid model"] = errors([on_the_grid(*hand[:2]) for hand in hands])
    for name, (median, mean) in rows.items():
        print(f"{name:<18}median {median:.2f} mm, mean {mean:.2f} mm")


def stops_and_lifts(_, seeds=range(100, 110)):
    cases = [(name, route, 0) for name, route in rails.ROUTES.items()]
    cases += [(f"lifts of {lift:.0%}", rails.TABLE, lift) for lift in (0.25, 0.5, 0.75, 1)]
    for name, route, lift in cases:
        tours, theirs = [rails.tour(route, seed, lift=lift) for seed in seeds], []
        fits = [(fit(paths)[0], truth) for paths, truth in tours]
        ours = np.mean([protocols.adjusted_rand_index(a.assignments(), truth) for a, truth in fits])
        counted = sum(len(a.segments()) == np.count_nonzero(np.diff(t)) + 1 for a, t in fits)
        method, settings = next(rivals(1))
        for setting in settings:
            found = [
                (segmenters.clustered(paths, [method(p, *setting) for p in paths], 0.08)[0], truth)
                for paths, truth in tours
            ]
            theirs.append(np.mean([protocols.adjusted_rand_index(*pair) for pair in found]))
        print(f"{name}: {counted} with the right count; {ours:.3f}, speed minima {max(theirs):.3f}")


def setting_out(_, seeds=range(100, 125)):
    for noise in (0.0003, 0.003, 0.01):
        early = []
        for seed in seeds:
            recording, onsets = reaches.tour(seed, noise)
            episodes = fit(recording)[0].segments().groupby("episode", sort=False)["end"]
            for (_, ends), true in zip(episodes, onsets, strict=True):
                early += [min(onset - ends, key=abs) / reaches.RATE for onset in true]
        print(f"noise of {noise:.2%} of the box: segments end {np.median(early):.2f} s early")


def restless_stays(_, seeds=range(100, 120)):
    for sway in (0, 0.01, 0.03, 0.05):
        found = []
        for seed in seeds:
            recording, labels, dwells = restless.tour(seed, sway, episodes=(1, 4)[seed // 2 % 2])
            agent, own, _ = fit(recording)
            share = agent.segments()["dwell"].sum() / dwells.sum()
            found.append((protocols.adjusted_rand_index(own, labels), share))
        agreement, share = np.mean(found, axis=0)
        print(f"a sway of {sway:.0%}: agreement {agreement:.3f}, {share:.0%} of the true dwell")


def cut_off(data, seeds=range(100, 120)):
    """Episodes that end at a random time, beside the fit to the whole ones."""
    runs = pick_and_place.load(data).recording.points
    cases = {
        "simulated reaches": [reaches.tour(seed, 0.001)[0].points for seed in seeds],
        "pick-and-place": [runs] * len(seeds),
    }
    for name, each in cases.items():
        spurious, lasts = [], []
        for seed, paths in zip(seeds, each, strict=True):
            rng, (whole, labels, known) = np.random.default_rng(seed), fit(dg.Recording(paths))
            sizes = np.array([int(len(path) * rng.uniform(0.5, 1)) for path in paths])
            short = dg.Recording([path[:size] for path, size in zip(paths, sizes, strict=True)])
            agent, own, points = fit(short)
            near, ends = 0.15 * whole.inference.scales.extent, sizes.cumsum() - 1
            spurious.append(np.sum(KDTree(known).query(points)[0] > near))
            true = known[labels[tracking.starts_of(whole.recording) + sizes - 1]]
            right = np.linalg.norm(points[own[ends]] - true, axis=1) < near
            lasts += zip(right, agent.assignment_probabilities()[ends], strict=True)
        right, sure = np.mean(lasts, axis=0)
        print(
            f"{name}: {np.mean(spurious):.2f} spurious subgoals; the last sample's is right in "
            f"{right:.0%}, with a mean probability of {sure:.0%}"
        )


def online(data):
    """Whether the right place is named a quarter of the way into a movement, by its duration."""
    runs, ours, theirs = pick_and_place.load(data), [], {}
    paths, places = runs.recording.points, np.array(pick_and_place.PLACES)
    for left_out, (path, spans) in enumerate(zip(paths, runs.movements, strict=True)):
        others = [n for n in range(len(paths)) if n != left_out]
        agent, labels, _ = fit(runs.recording[others])
        truth = np.concatenate([_places(len(paths[n]), runs.movements[n]) for n in others])
        votes = np.zeros((labels.max() + 1, 4))
        np.add.at(votes, (labels[truth >= 0], truth[truth >= 0]), 1)
        tracker, heading, asked = agent.tracker(), [], spans[:, 0] + np.diff(spans)[:, 0] // 4
        for point in path:
            tracker.observe(point)
            heading.append(tracker.goal_probabilities().argmax())
        ours += list(votes.argmax(axis=1)[np.array(heading)[asked]] == places)
        for weight, count in itertools.product((3, 10, 30, 100), (1, 5, 25)):
            known = np.vstack([_phase_space(paths[n], weight) for n in others])[truth >= 0]
            nearest = KDTree(known).query(
                _phase_space(path, weight)[asked], [*range(1, count + 1)]
            )[1]
            named = [np.bincount(row).argmax() for row in truth[truth >= 0][nearest]]
            theirs.setdefault((weight, count), []).extend(named == places)
    best = max(map(np.mean, theirs.values()))
    print(f"the tracker {np.mean(ours):.3f}, nearest neighbours {best:.3f}")


def _places(samples, spans):
    truth = np.full(samples, -1)
    for (first, last), place in zip(spans, pick_and_place.PLACES, strict=True):
        truth[first:last] = place
    return truth


def _phase_space(path, weight):
    """With the velocity of the last three samples, as the distance covered in `weight` ones."""
    return np.hstack([path, (path - path[(np.arange(len(path)) - 3).clip(0)]) * weight / 3])


def roll_out(agent, start, steps):
    path, state = [np.array(start)], None
    for _ in range(steps):
        velocity, state = agent.predict(path[-1], state)
        path.append(path[-1] + velocity)
    return np.array(path)


def letters(data):
    for letter in "deho":
        recording = protocols.robot_task(letter, data)[0]
        agent, curves = fit(recording[:2])[0], [path[::10] for path in recording.points[:2]]
        drawn = [roll_out(agent, path[0], 1500)[::10] for path in recording.points[2:]]
        fits = np.array([min(protocols.frechet(path, c) for c in curves) for path in drawn])
        print(f"{letter}: {np.sum(fits <= 2.5)} of {len(fits)} within 2.5", fits.round(1))


def seconds(work, *arguments):
    began = time.perf_counter()
    work(*arguments)
    return time.perf_counter() - began


def cost(data):
    def on_the_grid(planar):
        env = dg.KukaWorkspace.around(planar, round_cell_size(tracking.span(planar).max() / 25))
        dg.TemporalBNIRL(env, seed=0).fit(env.discretize(planar)).subgoals()

    recording, rng = pick_and_place.load(data).recording, np.random.default_rng(0)
    planar = dg.Recording([path[:, :2] for path in recording.points], recording.times)
    pairs = [(seconds(fit, recording), seconds(on_the_grid, planar)) for _ in range(4)][1:]
    ours, theirs = np.median(pairs, axis=0)
    print(f"the nine runs: {ours:.2f} s, {ours / theirs:.2f} of the grid model's time")
    corners, taken = rng.uniform(0, 0.4, (8, 3)), []
    for samples in (100_000, 1_000_000):
        tour = corners[rng.integers(1, 8, samples // 100).cumsum() % 8]
        path = simulate_hand(rng, tour, (1.0,), 1)[0][:samples]
        taken.append(seconds(fit, dg.Recording(path)))
        print(
            f"{len(path):,} simulated samples: {taken[-1]:.1f} s, {taken[-1] / taken[0]:.1f} times"
        )
    print(f"peak memory {resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20:.2f} GB")


PARTS = {
    part.__name__: part
    for part in (
        cost,
        real_movements,
        other_markers,
        flawed_tracking,
        robustness,
        constant_speed,
        stops_and_lifts,
        setting_out,
        restless_stays,
        cut_off,
        online,
        letters,
    )
}

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", type=Path, default=protocols.DATA)
    parser.add_argument("--parts", nargs="+", choices=PARTS, default=list(PARTS))
    arguments = parser.parse_args()
    warnings.simplefilter("ignore", dg.ConvergenceWarning)
    for name in arguments.parts:
        PARTS[name](arguments.data)
