"""Running the `imitation` library's algorithms. This is the only module that imports torch."""

import contextlib
import io
import itertools
import tempfile
import time
import warnings
from collections.abc import Iterator
from functools import partial
from typing import Any

import gymnasium as gym
import numpy as np
import torch
from imitation.algorithms import bc
from imitation.algorithms.adversarial import airl, gail
from imitation.algorithms.mce_irl import MCEIRL
from imitation.data import types
from imitation.rewards import reward_nets
from imitation.util import logger
from seals.base_envs import TabularModelPOMDP
from stable_baselines3 import PPO
from stable_baselines3.common.policies import ActorCriticPolicy
from stable_baselines3.common.vec_env import DummyVecEnv

from ddbnirl_gym.baselines.imitation_worlds import Absorbing, Examples, Rewardless, horizon_for
from ddbnirl_gym.baselines.inputs import Inputs
from ddbnirl_gym.baselines.network import Network
from ddbnirl_gym.kernels.threads import thread_count
from ddbnirl_gym.problem.lesson import Lesson
from ddbnirl_gym.problem.simulators.wrappers import private_randomness

_BATCH, _WIDE = 32, {"pi": [64, 64], "vf": []}
_PARALLEL_ENVS, _STEPS_PER_ROUND, _LEARNING_RATE = 8, 1024, 2e-3


def mce_irl(
    lesson: Lesson, settings: Any, weight_decay: float
) -> list[tuple[int, np.ndarray, float]]:
    """For each of the iteration counts: that count, the policy `(S, A)`, and the seconds spent."""
    began, (mdp, demos, *_), seed = time.perf_counter(), lesson, settings.seed
    # The algorithm matches visits over a fixed horizon, so shorter episodes wait where they ended.
    length = max(2, *map(len, demos.states))
    paths = np.array([np.pad(path, (0, length - len(path)), mode="edge") for path in demos.states])
    env = TabularModelPOMDP(
        transition_matrix=mdp.dense(),
        observation_matrix=np.eye(mdp.n_states, dtype=np.float32),
        reward_matrix=np.zeros(mdp.n_states),
        horizon=length - 1,
        initial_state_dist=np.bincount(paths[:, 0], minlength=mdp.n_states) / len(paths),
    )
    with _seeded(seed) as log:
        net = reward_nets.BasicRewardNet(
            env.observation_space, env.action_space, use_action=False, hid_sizes=[]
        )
        trainer = MCEIRL(
            np.bincount(paths.ravel(), minlength=mdp.n_states) / len(paths),
            env,
            net,
            np.random.default_rng(seed),
            optimizer_kwargs={
                "lr": settings.learning_rate,
                "weight_decay": weight_decay / len(paths),
            },
            log_interval=None,
            custom_logger=log,
        )
        policies = []
        for done, stop in itertools.pairwise([0, *settings.iterations]):
            trainer.train(max_iter=stop - done)
            policies.append((stop, trainer.policy.pi[0].copy(), time.perf_counter() - began))
    return policies


def cloning(lesson: Lesson, settings: Any) -> np.ndarray | Network:
    inputs = Inputs.of(lesson) if lesson.mdp.numbering.features else None
    examples, actions = Examples.of(lesson, inputs), gym.spaces.Discrete(lesson.mdp.n_actions)
    with _seeded(settings.seed) as log:
        trainer = bc.BC(
            observation_space=examples.space,
            action_space=actions,
            policy=inputs and ActorCriticPolicy(examples.space, actions, lambda _: 0.0, _WIDE),
            demonstrations=_transitions(examples, _BATCH),
            batch_size=_BATCH,
            rng=np.random.default_rng(settings.seed),
            custom_logger=log,
        )
        trainer.train(n_batches=settings.batches, progress_bar=False)
        return _result(trainer.policy, inputs)


def adversarial(method: str, lesson: Lesson, settings: Any, env: Any) -> np.ndarray | Network:
    inputs = Inputs.of(lesson) if lesson.mdp.numbering.features and env else None
    return _result(adversary(method, lesson, settings, env, inputs).policy, inputs)


def airl_reward(agent: Any, demos: Any) -> np.ndarray:
    """`(S, A)` what an AIRL agent learns among numbered states, without its shaping term."""
    lesson = Lesson.of(agent.mdp, demos)
    net = adversary("airl", lesson, agent.settings, None, None).reward_test
    states, actions = np.divmod(np.arange(np.prod(lesson.mdp.shape)), lesson.mdp.n_actions)
    return net.predict(states, actions, states, np.zeros(len(states), bool)).reshape(
        lesson.mdp.shape
    )


def adversary(method: str, lesson: Lesson, settings: Any, env: Any, inputs: Inputs | None) -> Any:
    """The trainer, having trained: in the model, or with `inputs` in copies of the environment."""
    mdp, examples, seed = lesson.mdp, Examples.of(lesson, inputs), settings.seed
    if inputs:
        horizon, ended = horizon_for(lesson, env)
        examples = examples.absorbing(lesson, ended, horizon)
        make: Any = partial(Absorbing, env, inputs, examples.space, horizon)
    elif mdp.numbering.closed:
        horizon = max(2, *map(len, lesson.demonstrations.states)) - 1
        make = partial(Rewardless, mdp, horizon, 0.95, None)
    else:
        raise ValueError("to train in a MiniGrid, make the agent anew from the environment")
    envs = DummyVecEnv([make] * _PARALLEL_ENVS)
    spaces = envs.observation_space, envs.action_space
    with _seeded(seed) as log, tempfile.TemporaryDirectory() as scratch:
        learner = PPO(
            "MlpPolicy",
            envs,
            n_steps=_STEPS_PER_ROUND // _PARALLEL_ENVS,
            batch_size=256,
            n_epochs=5,
            learning_rate=_LEARNING_RATE,
            gamma=0.95,
            ent_coef=settings.entropy_bonus,
            seed=seed % 2**32,
            device="cpu",
        )
        # PPO's own measure of progress starts anew in each round.
        steps = max(settings.steps, _STEPS_PER_ROUND)
        learner.lr_schedule = lambda _: (
            _LEARNING_RATE * (1 - settings.cooling * learner.num_timesteps / steps)
        )
        algorithm, net = gail.GAIL, reward_nets.BasicRewardNet
        if method == "airl":
            algorithm, net = airl.AIRL, reward_nets.BasicShapedRewardNet
        trainer = algorithm(
            demonstrations=_transitions(examples, 256),
            demo_batch_size=256,
            venv=envs,
            gen_algo=learner,
            reward_net=net(*spaces),
            n_disc_updates_per_round=8,
            disc_opt_kwargs={"weight_decay": settings.weight_decay},
            log_dir=scratch,
            custom_logger=log,
        )
        # The library has no switch for its progress bar.
        with contextlib.redirect_stderr(io.StringIO()):
            trainer.train(steps)
        return trainer


@contextlib.contextmanager
def _seeded(seed: int) -> Iterator[Any]:
    """Seed the global generators that the libraries use, and yield a silent logger."""
    torch.set_num_threads(min(torch.get_num_threads(), thread_count()))
    with (
        private_randomness(seed),
        torch.random.fork_rng(devices=[]),
        warnings.catch_warnings(),
        tempfile.TemporaryDirectory() as scratch,
    ):
        warnings.filterwarnings("ignore", "Converting a tensor", module="imitation")
        torch.manual_seed(seed)
        yield logger.configure(scratch, format_strs=[])


def _transitions(examples: Examples, batch: int) -> Any:
    """All decisions, repeated as often as it takes to fill a batch."""
    rows = np.tile(np.arange(len(examples.actions)), -(-batch // len(examples.actions)))
    return types.Transitions(
        obs=examples.observations[rows],
        acts=examples.actions[rows],
        next_obs=examples.following[rows],
        dones=np.zeros(len(rows), bool),
        infos=np.array([{}] * len(rows)),
    )


def _result(policy: Any, inputs: Inputs | None) -> np.ndarray | Network:
    if inputs is None:
        with torch.no_grad():
            distribution = policy.get_distribution(torch.arange(policy.observation_space.n))
        table = distribution.distribution.probs.numpy().astype(np.float64)
        return table / table.sum(axis=1, keepdims=True)
    linear = [*policy.mlp_extractor.policy_net[::2], policy.action_net]
    network = Network(
        inputs, [(n.weight.detach().numpy(), n.bias.detach().numpy()) for n in linear]
    )
    return network if inputs.numbering.coding else network.probabilities
