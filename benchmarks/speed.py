"""Every speed figure beside its peer, in one run. Needs the `baselines` and `test` extras.

Times are medians of warm runs. The two lines on growth run once each, in processes of their own,
so that their peak memory can be read.
"""

import argparse
import copy
import multiprocessing
import os
import resource
import subprocess
import sys
import tempfile
import time
import warnings
from concurrent.futures import ProcessPoolExecutor

import gymnasium as gym
import numpy as np
import numpy_sampler
from scipy.special import log_softmax

import ddbnirl_gym as dg
from ddbnirl_gym.inference.diagnostics import diagnose

warnings.simplefilter("ignore", dg.ConvergenceWarning)


def timed(work, repeats=1):
    """The median seconds, and the last result."""
    seconds = []
    for _ in range(repeats):
        began = time.perf_counter()
        result = work()
        seconds.append(time.perf_counter() - began)
    return np.median(seconds), result


def report(name, ours, peer, note):
    print(
        f"{name:<34} ours {ours:9.4g} s   peer {peer:9.4g} s   {peer / ours:6.1f}×   {note}",
        flush=True,
    )


def open_grid(side):
    return gym.make("ddbnirl/GridWorld-v0", map=["." * side] * side).unwrapped.mdp


def planning():
    from quantecon.markov import DiscreteDP

    for side in (20, 50):
        mdp = open_grid(side)
        goals, pairs = (
            np.arange(7, mdp.n_states, mdp.n_states // 8),
            np.divmod(np.arange(side**2 * 8), 8),
        )
        ours, advantages = timed(
            lambda m=mdp: dg.plan_subgoals(copy.copy(m), None, 0.9).advantages(), 7
        )

        def peer(goal, method, epsilon=1e-6, mdp=mdp, pairs=pairs):
            problem = DiscreteDP(1.0 * (pairs[0] == goal), mdp.transitions, 0.9, *pairs)
            values = problem.solve(
                method, epsilon=epsilon, max_iter=30 if method == "pi" else 999
            ).v
            q = (mdp.transitions @ values).reshape(-1, 8)
            low, spread = q.min(axis=1, keepdims=True), np.ptp(q, axis=1, keepdims=True)
            tied = spread <= 1e-9 * low  # As at the goal itself, where every move leaves it.
            return np.where(tied, 1, (q - low) / (spread + tied))

        each = {
            method: np.median([timed(lambda g=g, m=method: peer(g, m))[0] for g in goals])
            for method in ("vi", "mpi", "pi")
        }
        best, exact = min(each, key=each.get), np.array([peer(goal, "vi", 1e-13) for goal in goals])
        errors = [advantages[goals] - exact, [peer(goal, best) for goal in goals] - exact]
        note = f"{best}, {1000 * each[best]:.1f} ms a goal; "
        note += "largest error {:.0e} against {:.0e}".format(*np.abs(errors).max(axis=(1, 2, 3)))
        report(f"normalized Q, {side} × {side}", ours, each[best] * mdp.n_states, note)


def arithmetic():
    """The planner's multiply-adds per second, beside those of a large matrix product."""
    mdp, matrix = open_grid(50), np.random.default_rng(0).random((2000, 2000))
    seconds, plan = timed(lambda: dg.plan_subgoals(copy.copy(mdp), None, 0.9), 5)
    rate = 2 * 16 * sum(plan.sweeps) * mdp.transitions.nnz / seconds / 1e9
    peak = 2 * 2000**3 / timed(lambda: matrix @ matrix, 5)[0] / 1e9
    print(f"planning kernel: {rate:.1f} GFLOP/s, {rate / peak:.0%} of BLAS's {peak:.1f}")
    print(
        f"exact hitting times, 50 × 50: {timed(plan.hitting_times)[0] / seconds:.1f} × the planning"
    )


def garnet(seed):
    env = gym.make("ddbnirl/Garnet-v0", mdp_seed=seed)
    return env, dg.Demonstrator(env, 0.1).record(10, seed, actions=False)


def whole_fit():
    import threadpoolctl

    def run(model, seed, **arguments):
        env, demos = garnet(seed)
        began, agent = time.perf_counter(), model(env, seed=seed, **arguments)
        agent.fit(demos).best_actions()
        return time.perf_counter() - began, dg.evaluate(agent, env, 1).value_loss

    seeds = (0, *range(11))  # The first run only warms up.
    with threadpoolctl.threadpool_limits(1):  # The peer is faster so: its matrices are small.
        peer = np.array([run(dg.baselines.MCEIRL, seed) for seed in seeds])[1:]
    for name, arguments in (("default", {}), ("n_samples=256", {"n_samples": 256})):
        ours = np.array([run(dg.SpatialBNIRL, seed, **arguments) for seed in seeds])[1:]
        note = f"value loss {ours[:, 1].mean():.3f} against {peer[:, 1].mean():.3f}"
        report(f"Garnet fit, {name}", np.median(ours[:, 0]), np.median(peer[:, 0]), note)


def effective_samples():
    env = gym.make("ddbnirl/GridWorld-v0")
    demos, plan = dg.Demonstrator(env, 0.1).record(4, 0), dg.plan_subgoals(env)
    states, actions = np.concatenate([s[:-1] for s in demos.states]), np.concatenate(demos.actions)
    table, visited = np.zeros((400, 400)), np.unique(states)
    np.add.at(table, states, log_softmax(5 * plan.advantages(), axis=2)[:, states, actions].T)

    def decay(distances):
        return np.exp(-distances / 2) + 0.001

    def summary(labels, chains):
        """The effective size of the log-likelihood's trace, and the co-clustering of the data."""
        together = labels[:, visited, None] == labels[:, None, visited]
        fits = [(numpy_sampler.log_marginal(t @ table[visited]) / t.sum(1)).sum() for t in together]
        return diagnose({"fit": np.reshape(fits, (chains, -1))}).ess["fit"], together.mean(axis=0)

    weights = np.where(np.eye(400), 0.5, decay(plan.hitting_times()))
    peer, labels = timed(
        lambda: numpy_sampler.sample(table, weights, 230, np.random.default_rng(0))
    )
    peer_size, expected = summary(labels[30:], 1)
    agent = dg.SpatialBNIRL(env, beta=5, self_link=0.5, decay=decay, n_samples=4000, seed=0)
    ours, _ = timed(lambda: agent.fit(demos), 3)
    size, found = summary(agent.posterior.labels, 4)
    note = f"mean difference in co-clustering {np.abs(found - expected).mean():.3f}"
    report("one effective sample, 400 states", ours / size, peer / peer_size, note)


def one_more_query():
    rows = []
    for seed in range(10):
        env = garnet(seed)[0]
        expert = dg.Demonstrator(env, 0.1)
        agent = dg.SpatialBNIRL(env, seed=seed).fit(expert.record(5, seed))
        queries = dg.learn_actively(agent, expert.act, 10)
        query, _ = timed(lambda q=queries, a=agent: (next(q), a.best_actions()), 10)
        fresh = dg.SpatialBNIRL(garnet(seed)[0], seed=seed)
        scratch, _ = timed(lambda f=fresh, a=agent: f.fit(a.demonstrations).best_actions())
        rows.append([query, scratch, *(dg.evaluate(a, env, 1).value_loss for a in (agent, fresh))])
    note = "value loss {:.3f} against {:.3f}".format(*np.mean(rows, axis=0)[2:])
    report("one more query", *np.median(rows, axis=0)[:2], note)


def errands(mdp, stops, episodes, length):
    """Simulated noisy walks that go round the `stops`."""
    rng, matrix = np.random.default_rng(0), mdp.transitions
    best, paths = dg.plan_subgoals(copy.copy(mdp), stops).advantages().argmax(axis=2), []
    for _ in range(episodes):
        state, leg, steps = rng.integers(mdp.n_states), 0, []
        for _ in range(length):
            leg = (leg + (state == stops[leg])) % len(stops)
            action = best[leg, state] if rng.random() > 0.1 else rng.integers(mdp.n_actions)
            steps.append((state, action))
            row = slice(*matrix.indptr[state * mdp.n_actions + action :][:2])
            state = rng.choice(matrix.indices[row], p=matrix.data[row])
        paths.append(steps)
    return dg.Demonstrations(*np.moveaxis(paths, 2, 0))


def large_fit(kind, size):
    """Seconds, peak GB, and how many of the true subgoals are among the leading ones."""
    if kind == "temporal":
        nodes = np.arange(127)[:, None]
        moves = np.hstack([2 * nodes + 1, 2 * nodes + 2, (nodes - 1).clip(0) // 2, nodes])
        mdp, stops = dg.TabularMDP(np.eye(127)[np.where(moves < 127, moves, nodes)]), [100, 120, 70]
        model, demos, near = dg.TemporalBNIRL, errands(mdp, stops, size // 500, 500), 0
    else:
        low, high = size // 8, size - size // 8
        stops = [low * size + low, low * size + high, high * size + high, high * size + low]
        mdp, model, near = open_grid(size), dg.SpatialBNIRL, 1
        demos = errands(mdp, stops, 10, 500)
    settings = {"n_samples": 256, "goal_prior": "uniform", "seed": 0}
    model(open_grid(3), n_samples=1).fit(dg.Demonstrations([[0, 1]])).predict(0)
    agent = model(mdp, **settings)
    seconds, _ = timed(lambda: agent.fit(demos).predict(0))
    leading = np.array([subgoal.state for subgoal in agent.subgoals()[: len(stops)]])
    apart = np.abs(np.divmod(leading[:, None], size) - np.array(np.divmod(stops, size))[:, None])
    found = np.sum(apart.max(axis=0).min(axis=0) <= near)
    return (
        seconds,
        resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 2**20,
        f"{found}/{len(stops)}",
    )


def growth():
    for kind, sizes in (("temporal", (10_000, 100_000)), ("spatial", (32, 100))):
        runs = []
        for size in sizes:
            with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as process:
                runs.append(process.submit(large_fit, kind, size).result())
            print(
                "{} at {:,}: {:.1f} s, {:.2f} GB, found {}".format(kind, size, *runs[-1]),
                flush=True,
            )
        print(f"{kind}: {runs[1][0] / runs[0][0]:.1f} × the time")


def start_up():
    def command(*words, **env):
        call = [sys.executable, "-m", "ddbnirl_gym", *words]
        return subprocess.run(call, check=True, capture_output=True, env=os.environ | env)

    print(f"ddbnirl --help: {timed(lambda: command('--help'), 5)[0]:.2f} s")
    with tempfile.TemporaryDirectory() as folder:
        for name in ("first", "second"):
            words = "demo", "--out", f"{folder}/{name}.png"
            seconds, _ = timed(lambda w=words: command(*w, NUMBA_CACHE_DIR=folder))
            print(f"ddbnirl demo, {name} run: {seconds:.1f} s")


LINES = [planning, arithmetic, whole_fit, effective_samples, one_more_query, growth, start_up]

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=[line.__name__ for line in LINES])
    only = parser.parse_args().only
    for line in LINES:
        if not only or line.__name__ in only:
            line()
