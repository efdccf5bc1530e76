"""`imitation`'s DAgger on a budget of queries. Needs the `baselines` extra."""

import contextlib
import io
import tempfile

import datasets
import gymnasium as gym
import numpy as np
import torch
from imitation.algorithms import bc, dagger
from imitation.util import logger
from stable_baselines3.common.vec_env import DummyVecEnv

import ddbnirl_gym as dg


def losses(make_env, oracle, seed, queries, every, length, batches):
    """The value loss of its greedy policy after `every` few queries.

    Each round asks about one state per step, in episodes of that `length`, and trains for so many
    `batches`. The demonstrator drives in the first round, and half as often in each further one.
    """
    datasets.disable_progress_bars()
    torch.manual_seed(seed)
    torch.set_num_threads(1)
    env, rng, curve = make_env(), np.random.default_rng(seed), []
    envs = DummyVecEnv([lambda: gym.wrappers.TimeLimit(make_env(horizon=length), length)])
    envs.seed(seed)
    with tempfile.TemporaryDirectory() as scratch, contextlib.redirect_stderr(io.StringIO()):
        shared = {"rng": rng, "custom_logger": logger.configure(scratch, format_strs=[])}
        spaces = {"observation_space": env.observation_space, "action_space": env.action_space}
        trainer = dagger.DAggerTrainer(
            venv=envs,
            scratch_dir=scratch,
            beta_schedule=dagger.ExponentialBetaSchedule(0.5),
            bc_trainer=bc.BC(**spaces, batch_size=every, **shared),
            **shared,
        )
        for _ in range(queries // every):
            collector = trainer.create_trajectory_collector()
            seen = collector.reset()
            for _ in range(every):
                seen = collector.step(np.array([oracle(seen[0])]))[0]
            trainer.extend_and_update(
                {"n_batches": batches, "progress_bar": False, "log_rollouts_venv": None}
            )
            states = np.arange(env.observation_space.n)
            best = dg.Demonstrations(
                [states], [trainer.policy.predict(states, deterministic=True)[0]]
            )
            # An agent that copies the greedy action in each state has a value loss.
            curve.append(dg.evaluate(dg.baselines.ActionCounts(env).fit(best), env, 1).value_loss)
    return curve
