"""Worlds in which a move can end the episode by chance, and a way round that may be worth it."""

import numpy as np
import pytest
from problems import once

import ddbnirl_gym as dg
from ddbnirl_gym.baselines import BNIRLWaypoints

START, PIT, GOAL = 0, 1, 2
LONG = 12


def two_ways(risk):
    """Action 1 leaps from the start to the goal, or into a pit. Action 0 walks round."""
    size = 3 + LONG
    moves, way = np.zeros((size, 2, size)), [START, *range(3, size), GOAL]
    moves[way[:-1], 0, way[1:]] = moves[way[1:-1], 1, way[:-2]] = 1
    moves[START, 1, [PIT, GOAL]] = risk, 1 - risk
    moves[PIT, :, PIT] = moves[GOAL, :, GOAL] = 1
    return moves, way


def walks(way, n=5):
    return dg.Demonstrations([way] * n, [[0] * (len(way) - 1)] * n)


def leaps(n=5):
    return dg.Demonstrations([[START, GOAL]] * n, [[1]] * n)


def discount_of(agent):
    return agent.inference.choices.plan.discount


@pytest.mark.parametrize("model", [dg.SpatialBNIRL, dg.TemporalBNIRL, once(dg.BNIRL)])
@pytest.mark.parametrize(("risk", "least"), [(0.6, 0.95), (0.3, 0.99), (0.05, 0.999)])
def test_the_discount_is_the_least_that_makes_the_way_round_worth_it(model, risk, least):
    """That is where γ¹² is over 1 − risk."""
    moves, way = two_ways(risk)
    assert discount_of(model(moves, n_samples=8, seed=0).fit(walks(way))) == least


@pytest.mark.parametrize("given", [{"discount": 0.95}, {"beta": 10}])
def test_a_given_discount_or_beta_keeps_its_meaning(given):
    moves, way = two_ways(0.3)
    agent = dg.SpatialBNIRL(moves, n_samples=8, seed=0, **given).fit(walks(way))
    assert discount_of(agent) == 0.95


def test_a_way_round_no_risk_is_no_patience():
    moves, way = two_ways(0.0)
    assert discount_of(dg.SpatialBNIRL(moves, n_samples=8, seed=0).fit(walks(way))) == 0.95


@pytest.mark.parametrize("model", [dg.SpatialBNIRL, dg.TemporalBNIRL, once(BNIRLWaypoints)])
def test_the_way_round_a_risk_is_no_subgoal(model):
    moves, way = two_ways(0.3)
    agent = model(moves, seed=0).fit(walks(way))
    assert [each.state for each in agent.subgoals()] == [GOAL]
    assert agent.predict(START, deterministic=True)[0] == 0


@pytest.mark.parametrize("model", [dg.SpatialBNIRL, dg.TemporalBNIRL])
def test_a_file_keeps_the_discount_and_an_update_chooses_anew(model, tmp_path):
    moves, way = two_ways(0.3)
    agent = model(moves, n_samples=32, seed=0).fit(walks(way))
    agent.save(tmp_path / "agent.npz")
    again = dg.load(tmp_path / "agent.npz")
    assert discount_of(again) == 0.99
    assert again.forecast(way[:3], [0, 0]) == pytest.approx(agent.forecast(way[:3], [0, 0]))
    assert discount_of(again.update(leaps(60))) == 0.95


def test_the_temporal_agent_runs_no_great_risk_to_get_back_to_what_it_saw():
    moves, way = two_ways(0.4)
    agent = dg.TemporalBNIRL(moves, n_samples=32, seed=0).fit(walks(way[-3:]))
    assert agent.predict(START, deterministic=True)[0] == 0


def test_answers_to_queries_choose_the_discount_only_now_and_then(monkeypatch):
    moves, way = two_ways(0.3)
    agent, sizes = dg.SpatialBNIRL(moves, n_samples=8, seed=0).fit(walks(way, 1)), []

    def choose(mdp, decisions):
        sizes.append(len(decisions.state))
        return 0.99

    monkeypatch.setattr("ddbnirl_gym.agents.subgoal_agent.likeliest_discount", choose)
    for _ in range(10):
        agent.update(dg.Demonstrations([[START]], [[0]]))
    assert (sizes, discount_of(agent)) == ([16], 0.99)
