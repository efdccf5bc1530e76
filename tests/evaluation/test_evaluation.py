import gymnasium as gym
import numpy as np
import pandas as pd
import pytest
from problems import ROOT, once, value_iteration

import ddbnirl_gym as dg
from ddbnirl_gym.evaluation import trials
from ddbnirl_gym.evaluation.catalogue import Recipe, Scenario

SCENARIO = {
    "id": "ddbnirl/Garnet-v0",
    "arguments": {"n_states": 12, "n_actions": 3},
    "seed_argument": "mdp_seed",
    "demonstrations": {"episodes": [1, 4], "noise": 0.1},
    "rollouts": 3,
}


def test_value_loss_and_standard_errors():
    env = gym.make("ddbnirl/Garnet-v0", n_states=15, n_actions=3)
    agent = dg.baselines.ActionCounts(env, seed=0).fit(dg.Demonstrator(env).record(1, seed=0))
    transitions, reward = env.unwrapped.transition_matrix, env.unwrapped.reward_matrix
    best = value_iteration(transitions, reward, 0.9).max(axis=1)
    chosen = transitions[np.arange(15), agent.best_actions()][:, None]
    loss = np.linalg.norm(best - value_iteration(chosen, reward, 0.9)[:, 0]) / np.linalg.norm(best)
    result = dg.evaluate(agent, env, 25, seed=0)
    returns = reward[np.array(result.paths)[:, :-1]].sum(axis=1)
    assert result.value_loss == pytest.approx(loss)
    assert result.returns == pytest.approx((returns.mean(), returns.std(ddof=1) / 5))
    assert result.success is None


def test_stochastic_rollouts_are_seeded(temporal, walled):
    first, second = (
        dg.evaluate(temporal, walled, 3, seed=4, deterministic=False) for _ in range(2)
    )
    assert first.paths == second.paths
    assert first.value_loss is None


def test_one_failure_loses_nothing_else():
    broken = {"label": "broken", "name": "SpatialBNIRL", "arguments": {"beta": -1}}
    result = dg.compare(SCENARIO, [broken, "counts"], seeds=3, n_jobs=1)
    assert result.summary()[["agent", "runs"]].values.tolist() == [["counts", 3]] * 2
    assert "broken failed in 6 runs: ValueError: beta" in str(result)
    losses = result.rows.query("agent == 'counts' and episodes == 1")["value_loss"]
    assert result.summary()["value_loss_ci"][0] == pytest.approx(4.303 * losses.sem(), rel=1e-3)


def test_an_interrupted_run_resumes(tmp_path, monkeypatch):
    run, calls = trials.Trial.run, []

    def interrupted_once(trial):
        calls.append(trial.key)
        if len(calls) == 4:
            raise KeyboardInterrupt
        return run(trial)

    monkeypatch.setattr(trials.Trial, "run", interrupted_once)
    with pytest.raises(KeyboardInterrupt):
        dg.compare(SCENARIO, ["counts"], seeds=3, out=tmp_path, n_jobs=1)
    with (tmp_path / "trials.jsonl").open("a") as journal:
        journal.write('\n["cut off')
    resumed = dg.compare(SCENARIO, ["counts"], seeds=3, out=tmp_path, n_jobs=1)
    assert len(calls) == 7
    monkeypatch.undo()
    fresh = dg.compare(SCENARIO, ["counts"], seeds=3, n_jobs=2)
    pd.testing.assert_frame_equal(*(r.rows.drop(columns="fit_seconds") for r in (resumed, fresh)))
    assert len(pd.read_csv(tmp_path / "rows.csv")) == 6


def test_changed_settings_are_not_answered_from_the_journal(tmp_path):
    noisier = SCENARIO | {"demonstrations": {"episodes": [1, 4], "noise": 0.9}}
    first, second = (
        dg.compare(s, ["counts"], seeds=2, out=tmp_path, n_jobs=1) for s in (SCENARIO, noisier)
    )
    assert (first.rows["value_loss"] != second.rows["value_loss"]).any()


@pytest.mark.parametrize(
    ("scenario", "agent", "message"),
    [
        ("nowhere", "counts", "choose from .*garnet"),
        ("garnet", "nobody", "choose from .*spatial"),
        ("garnet", {"name": "SpatialBNIRL", "arguments": {"betta": 1}}, "'betta' is none of"),
        ({"id": "Nope-v0"}, "counts", "cannot make the environment"),
        (SCENARIO | {"sweep": {"n_rewards": 3}}, "counts", "must be a list"),
        (SCENARIO | {"sweep": {"seed": [3]}}, "counts", "cannot be swept"),
        (SCENARIO | {"noise": 1}, "counts", "'noise' is none of"),
    ],
)
def test_mistakes_show_before_anything_runs(scenario, agent, message):
    with pytest.raises(ValueError, match=message):
        dg.compare(scenario, [agent])


def test_each_agent_of_the_catalogue_is_valid():
    recipes = [Recipe.read(path) for path in (ROOT / "agents").glob("*.toml")]
    assert {"SpatialBNIRL", "GAIL"} <= {recipe.name for recipe in recipes}


@pytest.mark.parametrize(
    "name",
    [
        once(p.stem) if p.stem == "mountain-car" else p.stem
        for p in sorted(ROOT.glob("envs/*.toml"))
    ],
)
def test_each_scenario_of_the_catalogue_is_valid(name):
    scenario = Scenario.read(ROOT / "envs" / f"{name}.toml")
    assert scenario.record(scenario.make(), seed=0, episodes=1).n_decisions > 0


def test_the_journal_sees_all_of_an_array_and_the_code_of_a_function():
    def key(**arguments):
        recipe = Recipe.read({"name": "SpatialBNIRL", "arguments": arguments})
        return trials.Trial(Scenario.read(SCENARIO), recipe, {"episodes": 1}, 0).key

    distances, changed = np.ones((2, 400, 400))
    changed[200, 200] = 2
    assert key(distances=distances) == key(distances=distances.copy()) != key(distances=changed)
    assert key(decay=lambda d: 1 / (1 + d)) != key(decay=lambda d: 1 / (2 + d))
    assert key(beta=np.int64(3)) == key(beta=3)


@pytest.mark.parametrize(
    "sweep",
    [
        {"map": [["S.G"], ["S..G"]]},
        {"horizon": np.array([5, 9])},
        {"horizon": [np.int64(5), np.int32(9)]},
        {"render_mode": [None, "ansi"]},
    ],
)
def test_any_value_can_be_swept(sweep, tmp_path):
    scenario = {"id": "ddbnirl/GridWorld-v0", "sweep": sweep, "rollouts": 1}
    first, resumed = (
        dg.compare(scenario, ["counts"], seeds=2, episodes=1, out=tmp_path, n_jobs=1) for _ in "12"
    )
    pd.testing.assert_frame_equal(first.rows, resumed.rows)
    assert resumed.summary()["runs"].tolist() == [2, 2]
    assert str(resumed).count("counts") == len(dg.plots.comparison(resumed).containers) == 2
