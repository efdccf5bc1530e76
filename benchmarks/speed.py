"""Planning and fitting beside their peers, in one run. Needs the `baselines` and `test` extras.

Times are medians of warm runs.
"""

import argparse
import copy
import time
import warnings

import gymnasium as gym
import numpy as np
import numpy_sampler
import threadpoolctl
from scale import open_grid
from scipy.special import log_softmax

import ddbnirl_gym as dg
from ddbnirl_gym.inference.diagnostics import diagnose
from ddbnirl_gym.problem.transitions import as_graph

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

        matrix = as_graph(mdp.transitions)

        def peer(goal, method, epsilon=1e-6, matrix=matrix, pairs=pairs):
            problem = DiscreteDP(1.0 * (pairs[0] == goal), matrix, 0.9, *pairs)
            values = problem.solve(
                method, epsilon=epsilon, max_iter=30 if method == "pi" else 999
            ).v
            q = (matrix @ values).reshape(-1, 8)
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


def fit_garnet(model, seed, **arguments):
    """The seconds, and the value loss."""
    env, demos = garnet(seed)
    began, agent = time.perf_counter(), model(env, seed=seed, **arguments)
    agent.fit(demos).best_actions()
    return time.perf_counter() - began, dg.evaluate(agent, env, 1).value_loss


def time_to_a_loss():
    """The bar is MCE IRL's least loss. Each gets its fastest setting that is within 5% of that."""

    def tried(model, settings):
        """The median time and the mean loss over 40 MDPs, after a run that warms up."""
        runs = np.array(
            [[fit_garnet(model, s, **each) for s in (0, *range(40))] for each in settings]
        )
        seconds, losses = np.median(runs[:, 1:, 0], axis=1), runs[:, 1:, 1].mean(axis=1)
        return list(zip(seconds, losses, settings, strict=True))

    theirs = [{"iterations": n, "weight_decay": w} for n in (20, 30, 50, 70) for w in (0.3, 1, 3)]
    with threadpoolctl.threadpool_limits(1):  # The peer is faster so: its matrices are small.
        peer = tried(dg.baselines.MCEIRL, [*theirs, {}])
    sizes = [{"n_samples": n, "chains": chains} for n in (2, 4, 8, 16, 32) for chains in (1, 2)]
    ours = tried(dg.SpatialBNIRL, sizes)
    bar = 1.05 * min(loss for _, loss, _ in peer)
    fastest = [min((r for r in rows if r[1] <= bar), key=lambda r: r[0]) for rows in (ours, peer)]
    note = " against ".join(f"{loss:.3f} with {setting}" for _, loss, setting in fastest)
    report("Garnet, to MCE IRL's loss", fastest[0][0], fastest[1][0], note)


def longer_chains():
    """Whether lengthening the chains until they agree changes the loss, over 100 MDPs."""
    default, short = (
        np.array([fit_garnet(dg.SpatialBNIRL, seed, n_samples=n)[1] for seed in range(100)])
        for n in (None, 256)
    )
    error = 1.96 * (default - short).std(ddof=1) / 10
    print(f"value loss {default.mean():.4f}, with 256 samples {short.mean():.4f} ± {error:.4f}")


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


LINES = [planning, arithmetic, time_to_a_loss, longer_chains, effective_samples, one_more_query]

if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--only", nargs="+", choices=[line.__name__ for line in LINES])
    only = parser.parse_args().only
    for line in LINES:
        if not only or line.__name__ in only:
            line()
