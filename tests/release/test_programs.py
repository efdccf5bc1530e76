"""Every name, argument and flag in the manual of release 0.1.0. These pass on that release."""

import gzip
import pickle
import subprocess
import sys
import warnings

import gymnasium as gym
import matplotlib.pyplot as plt
import numpy as np
import pandas as pd
import pytest
from problems import corridor, small_demos, small_world
from scipy import sparse

import ddbnirl_gym as dg
from ddbnirl_gym import baselines, plots
from ddbnirl_gym.cli import main

COMMON = {"discount": 0.9, "beta": 8, "n_samples": 16, "chains": 2, "seed": 0, "progress": False}
DISTANCE = {"lapse": 0.1, "self_link": 0.2, "decay": lambda d: np.exp(-d) + 0.01}
CRP = {"goal_prior": "visited", "concentration": 0.1}


@pytest.fixture(autouse=True)
def elsewhere(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    yield
    plt.close("all")


def test_tabular_mdp():
    mdp = dg.TabularMDP(transitions=corridor(3), rewards=[0, 0, 1], initial=[2, 0, 2])
    assert (mdp.n_states, mdp.n_actions, mdp.coverage, mdp.rewards.shape) == (3, 2, None, (3, 2))
    assert sparse.issparse(mdp.transitions)
    assert mdp.initial.tolist() == [0.5, 0, 0.5]
    np.testing.assert_array_equal(dg.TabularMDP(mdp.transitions).dense(), corridor(3))
    layout = dg.TabularMDP.from_env(env=small_world()).layout
    assert layout.to_states(points=layout.to_points(states=[3, 30])).tolist() == [3, 30]
    with pytest.warns(UserWarning, match="estimated"):
        counted = dg.TabularMDP.estimate(
            env=small_world(), demonstrations=small_demos(), steps=50, seed=0
        )
    assert 0 < counted.coverage < 1


def test_demonstrations():
    demos = dg.Demonstrations(
        states=[[0, 1, 2], [2], [1, 0]],
        actions=[[1, 1], [0], None],
        times=[[0, 2, 5], [0], [0, 1]],
        subgoals=[[2, 2], [0], [0]],
        names="abc",
    )
    first = demos[0]
    assert (len(demos), demos.n_decisions, demos[[0, 2]].names) == (3, 4, ["a", "c"])
    np.testing.assert_equal(
        [first.states, first.actions, first.times, first.subgoals],
        [[[0, 1, 2]], [[1, 1]], [[0, 2, 5]], [[2, 2]]],
    )
    assert demos.without_actions().actions is None


def test_recordings_and_the_workspace():
    env = dg.KukaWorkspace(
        shape=(10, 12),
        cell_size=0.05,
        origin=(1, 1),
        task="snake",
        starts=[(1.1, 1.1)],
        slip=0.05,
        horizon=50,
        render_mode="ansi",
    )
    made = env.simulate(episodes=2, tremor=0.5, seed=0)
    recording = dg.Recording(
        points=made.points, times=made.times, subgoals=made.subgoals, names="ab", axes=("u", "v")
    )
    assert (recording[1].names, recording.axes, len(recording)) == (["b"], ("u", "v"), 2)
    around = dg.KukaWorkspace.around(
        recording=recording, cell_size=0.1, slip=0, horizon=9, render_mode=None
    )
    assert len(around.discretize(recording=recording, every=20).subgoals) == 2
    assert around.to_states(points=around.to_points(states=7)) == 7


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("GridWorld", {"map": ["S.1", "2.."], "cycle": True, "reach": 0, "slip": 0}),
        ("Garnet", {"n_states": 6, "n_actions": 8, "n_rewards": 2, "concentration": 1}),
        ("Garnet", {"n_states": 6, "n_actions": 8, "n_rewards": 2, "discount": 0.8, "mdp_seed": 3}),
        ("KukaWorkspace", {"shape": (2, 3), "task": None}),
    ],
)
def test_environments(name, arguments):
    env = gym.make(f"ddbnirl/{name}-v0", horizon=7, render_mode="rgb_array", **arguments)
    core = env.unwrapped
    assert env.reset(seed=0, options={"state": 1})[0] == 1
    assert (core.transition_matrix.shape, core.horizon, env.render().ndim) == ((6, 8, 6), 7, 3)
    assert core.reward_matrix.shape == core.initial_state_dist.shape == (6,)


def test_demonstrator():
    expert = dg.Demonstrator(env=small_world(), noise=0.1, beta=9)
    demos = expert.record(episodes=2, seed=0, actions=False, max_steps=3)
    assert (demos.n_decisions, demos.actions) == (6, None)
    assert dg.Demonstrator(small_world(), 0, policy=lambda state: state % 8).act(state=11) == 3
    first = dg.Demonstrator(small_world(), 0.1).record(1, 0)
    assert first.states[0][:6].tolist() == [0, 8, 9, 3, 10, 11]


def test_readers(tmp_path):
    rows = "é;when;p;q;do\na;01/02/2026;0,0;1,000;1\na;02/02/2026;1,0;2,000;0\n"
    (tmp_path / "t.csv").write_text(rows, encoding="latin-1")
    form = {"episode": "é", "time": "when", "encoding": "latin-1"}
    form |= {"decimal": ",", "date_order": "dmy", "allow_pickle": False}
    recording = dg.read_recording(source="t.csv", columns=("p", "q"), **form)
    np.testing.assert_equal([recording.points, recording.times], [[[[0, 1], [1, 2]]], [[0, 86400]]])
    demos = dg.read_demonstrations(source="t.csv", state="p", action="do", **form)
    np.testing.assert_equal([demos.states, demos.actions], [[[0, 1]], [[1, 0]]])
    np.savez("t.npz", one=np.zeros((5, 2)), other=np.ones((5, 2)))
    assert dg.read_recording("t.npz", key="other").points[0].sum() == 10
    (tmp_path / "t.gz").write_bytes(gzip.compress(b"s,a,next_state,p\n0,0,1,1\n1,0,0,1\n"))
    assert dg.read_transitions(source="t.gz").dense().tolist() == [[[0, 1]], [[1, 0]]]


def test_planning():
    plan = dg.plan_subgoals(mdp=corridor(4), goals=[3, 0], discount=0.5)
    assert plan.goals.tolist() == [3, 0]
    assert plan.advantages(states=[1]).tolist() == [[[0, 1]], [[1, 0]]]
    np.testing.assert_allclose(plan.q_values(states=[2])[0, 0], [0.25, 1])
    np.testing.assert_allclose(plan.hitting_times(), [[3, 0], [2, 1], [1, 2], [0, 3]])


def use_any_agent(agent):
    assert agent.fit(demos=small_demos(2)) is agent.update(demos=small_demos(1, seed=1)) is agent
    assert (len(agent.demonstrations), agent.mdp.n_states) == (3, 35)
    _, state = agent.predict(observation=[0, 1], state=None, deterministic=True)
    actions, _ = agent.predict([1, 2], state, episode_start=[False, True], deterministic=False)
    assert (actions.shape, agent.predict(0)[0].shape) == ((2,), ())
    np.testing.assert_allclose(agent.forecast(states=[0, 1], actions=[2, 2]).sum(1), 1, rtol=1e-6)
    agent.save(path="agent.npz")
    agent.save("agent.npz", overwrite=True)
    assert type(dg.load(path="agent.npz")) is type(agent)


def use_a_time_invariant_agent(agent):
    assert agent.action_probabilities().shape == (35, 8)
    assert agent.best_actions().shape == agent.entropy().shape == (35,)
    assert agent.query(criterion="smallest_margin", among=[4, 9]) in (4, 9)
    asking = dg.learn_actively(
        agent=agent, oracle=lambda state: 2, queries=1, criterion="random", among=[4]
    )
    assert list(asking) == [(4, 2)]


def use_an_agent_with_subgoals(agent):
    first, size, posterior = agent.subgoals()[0], agent.demonstrations.n_decisions, agent.posterior
    assert first.probability == first.distribution[first.state]
    assert first.share == pytest.approx(np.mean(agent.assignments() == 0))
    assert agent.inferred_actions().shape == (size, 8)
    assert posterior.goal_probabilities(nodes=first.nodes).shape == (len(first.nodes), 35)
    assert (len(posterior.labels), posterior.traces["n_clusters"].shape) == (16, (2, 8))
    diagnostics = posterior.diagnostics
    assert "log_likelihood" in diagnostics.r_hat.keys() & diagnostics.ess.keys()
    assert diagnostics.converged in (True, False)
    np.testing.assert_array_equal(
        pickle.loads(pickle.dumps(posterior)).labels, agent.posterior.labels
    )


@pytest.mark.parametrize(
    ("model", "arguments"),
    [
        (dg.SpatialBNIRL, DISTANCE | {"habits": ["places", "local"], "goal_prior": "near"}),
        (dg.SpatialBNIRL, {"distances": np.ones((35, 35)), "goal_prior": np.ones(35)}),
        (dg.BNIRL, CRP),
        (baselines.BNIRLExt, CRP),
        (baselines.StateCRP, CRP),
    ],
)
def test_time_invariant_agents_with_subgoals(model, arguments):
    agent = model(env=small_world(), **COMMON, **arguments)
    use_any_agent(agent)
    use_an_agent_with_subgoals(agent)
    assert agent.annealed_labels().shape == agent.posterior.labels.shape[1:]
    use_a_time_invariant_agent(agent)


@pytest.mark.parametrize(
    "arguments", [{"habits": ["actions", "inertia"], "goal_prior": "uniform"}, DISTANCE]
)
def test_the_temporal_agent(arguments):
    agent = dg.TemporalBNIRL(env=small_world(), distances=None, **COMMON, **arguments)
    use_any_agent(agent)
    use_an_agent_with_subgoals(agent)
    tracker, graph, count = agent.tracker(), agent.subgoal_graph(), len(agent.subgoals())
    tracker.observe(state=0)
    tracker.observe(1, previous_action=2)
    assert (tracker.goal_probabilities().shape, tracker.action_probabilities().shape) == (
        (35,),
        (8,),
    )
    assert graph.first.shape == graph.on_arrival.shape == graph.dwell.shape == (count,)
    assert (graph.switches.shape, agent.phase_policies().shape) == ((count, count), (count, 35))


def test_waypoints():
    agent = baselines.BNIRLWaypoints(env=small_world(), **COMMON, **CRP)
    use_any_agent(agent)
    use_an_agent_with_subgoals(agent)


@pytest.mark.parametrize(
    ("name", "arguments"),
    [
        ("PolicyRecognition", {"concentration": 0.5}),
        ("MaxMarginIRL", {"discount": 0.8, "iterations": 2}),
        ("ActionCounts", {"pseudo_count": 1}),
        ("NearestState", {"pseudo_count": 1}),
        ("MCEIRL", {"iterations": [1, 2], "learning_rate": 0.1}),
        ("BC", {"batches": 2}),
        ("GAIL", {"steps": 1}),
        ("AIRL", {"steps": 1}),
    ],
)
def test_the_other_rivals(name, arguments):
    if name.isupper():
        pytest.importorskip("imitation", reason="the baselines extra is not installed")
    agent = getattr(baselines, name)(env=small_world(), seed=0, **arguments)
    use_any_agent(agent)
    use_a_time_invariant_agent(agent)


def test_the_bridge_to_imitation(spatial):
    pytest.importorskip("imitation", reason="the baselines extra is not installed")
    back = dg.Demonstrations.from_trajectories(trajectories=small_demos().to_trajectories())
    np.testing.assert_equal(back.actions, small_demos().actions)
    policy = baselines.as_imitation_policy(agent=spatial, deterministic=True)
    assert policy(np.array([5]), None, None)[0] == spatial.best_actions()[5]


def test_the_convergence_warning():
    with warnings.catch_warnings():
        warnings.simplefilter("error", dg.ConvergenceWarning)
        with pytest.raises(dg.ConvergenceWarning):
            dg.SpatialBNIRL(small_world(), n_samples=4).fit(small_demos())


def test_evaluation_and_comparison(spatial, walled):
    result = dg.evaluate(
        agent=spatial,
        env=walled,
        episodes=3,
        seed=0,
        deterministic=False,
        max_steps=4,
        progress=False,
    )
    for figure in (result.returns, result.success, result.subgoals_reached):
        assert (figure.mean, figure.error) == (0, 0)
    assert (result.value_loss, np.shape(result.paths)) == (None, (3, 5))
    scenario = {
        "id": "ddbnirl/Garnet-v0",
        "seed_argument": "mdp_seed",
        "rollouts": 2,
        "arguments": {"n_states": 12},
        "sweep": {"n_rewards": [1, 2]},
        "demonstrations": {
            "episodes": 1,
            "noise": 0.1,
            "beta": 5,
            "actions": False,
            "max_steps": 4,
        },
    }
    arguments = {"n_samples": 4, "decay": {"scale": 2.5, "floor": 0.005}}
    agent = {"name": "SpatialBNIRL", "policies": ["greedy", "soft"], "arguments": arguments}
    options = {"episodes": [2], "out": "out", "n_jobs": 1, "scheduler": None, "progress": False}
    table = dg.compare(scenario=scenario, agents=[agent, "counts"], seeds=[3, 4], **options)
    who = ["n_rewards", "episodes", "agent", "variant"]
    metrics = ["value_loss", "return", "success", "fit_seconds"]
    assert list(table.rows) == [*who, "seed", "saw_actions", *metrics, "error"]
    assert {*who, "saw_actions", "runs", "value_loss", "return_ci"} <= set(table.summary())
    ax = plt.subplots()[1]
    assert plots.comparison(result=table, ax=ax, metric="value_loss") is ax


def test_pictures(spatial, temporal, walled, walled_demos):
    ax = plt.subplots()[1]
    assert plots.demonstrations(data=walled_demos, env=walled, ax=ax) is ax
    assert plots.partition(agent=spatial, ax=ax, labels=spatial.posterior.labels[0]) is ax
    assert plots.policy(agent=temporal, ax=ax, subgoal=1) is ax
    for draw in (plots.subgoal_posteriors, plots.timeline, plots.subgoal_graph):
        assert draw(agent=temporal, ax=ax) is ax
    assert plots.policy(spatial).has_data()


def columns(file, wanted):
    """Whether a table begins with those columns."""
    return list(pd.read_csv(file))[: len(wanted.split())] == wanted.split()


def test_the_fit_command(tmp_path):
    along = np.linspace(0, 2, 60)
    frame = pd.DataFrame({"k": 1, "c": along, "u": along.clip(max=1), "v": (along - 1).clip(0)})
    frame.to_csv("arm.csv")
    common = "--out out --overwrite --seed 1 --n-samples 8 --model"
    flags = "--cell-size 0.2 --every 5 --columns u v --episode k --time c --encoding utf-8"
    flags += " --decimal . --date-order dmy --allow-pickle"
    assert main(f"fit arm.csv {flags} {common} temporal".split()) == 0
    assert columns(
        "out/subgoals.csv", "subgoal state x y radius_90 probability states_90 share episodes"
    )
    assert columns("out/segments.csv", "episode step time state x y action subgoal")
    assert {"report.html", "model.npz"} <= {file.name for file in (tmp_path / "out").iterdir()}

    pd.DataFrame({"at": [0, 1, 2], "do": [2, 2, 1]}).to_csv("steps.csv")
    pd.DataFrame({"s": [0, 1], "a": 2, "next_state": [1, 2]}).to_csv("moves.csv")
    for source, model in (("--transitions moves.csv", "spatial"), ("--estimate", "bnirl")):
        assert main(f"fit steps.csv --state at --action do {source} {common} {model}".split()) == 0
        assert columns("out/subgoals.csv", "subgoal state probability states_90 share episodes")
    np.savez("walks.npz", one=[[0, 1, 2, 3]] * 2, other=np.zeros(9))
    assert main(f"fit walks.npz --key one --env FrozenLake-v1 {common} spatial".split()) == 0
    assert columns("out/segments.csv", "episode step time state x y inferred_action subgoal")


@pytest.mark.once
def test_the_other_commands(tmp_path, capsys):
    assert main(["demo", "--seed", "1", "--out", "demo.png"]) == 0
    command = "compare loop counts --seeds 2 --episodes 1 2 --out out --jobs 1"
    assert main(command.split()) == 0
    assert len(pd.read_csv("out/rows.csv")) == 4
    with pytest.raises(SystemExit, match="0"):
        main([*command.split(), "--scheduler", "tcp://127.0.0.1:1", "--help"])
    assert "--scheduler ADDRESS" in capsys.readouterr().out
    version = subprocess.check_output([sys.executable, "-m", "ddbnirl_gym", "--version"], text=True)
    assert version.split() == ["ddbnirl-gym", dg.__version__]


@pytest.mark.parametrize(
    ("scenario", "agent"),
    [
        *((name, "counts") for name in ["cliff-walking", "corridors", "frozen-lake", "garnet"]),
        *((name, "nearest") for name in ["kuka-star", "open", "taxi", "walled"]),
    ],
)
def test_the_catalogue_keeps_its_scenarios(scenario, agent):
    assert not dg.compare(scenario, [agent], seeds=1, episodes=1, n_jobs=1).rows["error"].any()


def test_the_catalogue_keeps_its_agents():
    names = "airl bc bnirl-ext bnirl-waypoints bnirl bpr counts gail max-margin mce-irl nearest"
    names += " spatial-paper spatial state-crp temporal-paper temporal"
    with pytest.raises(ValueError, match="choose from") as error:
        dg.compare("loop", ["nobody"])
    assert set(names.split()) <= set(str(error.value).replace(",", " ").split())
