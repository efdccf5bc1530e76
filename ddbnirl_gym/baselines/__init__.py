"""Rivals, behind the same interface as our agents.

`MCEIRL`, `BC`, `GAIL` and `AIRL` run the `imitation` library, and need the `baselines` extra.
"""

from ddbnirl_gym.baselines.counting import ActionCounts, NearestState
from ddbnirl_gym.baselines.crp_variants import BNIRLExt, BNIRLWaypoints, StateCRP
from ddbnirl_gym.baselines.imitation_agents import AIRL, BC, GAIL, MCEIRL
from ddbnirl_gym.baselines.imitation_bridge import as_imitation_policy
from ddbnirl_gym.baselines.max_margin import MaxMarginIRL
from ddbnirl_gym.baselines.policy_recognition import PolicyRecognition

__all__ = [
    "AIRL",
    "BC",
    "GAIL",
    "MCEIRL",
    "ActionCounts",
    "BNIRLExt",
    "BNIRLWaypoints",
    "MaxMarginIRL",
    "NearestState",
    "PolicyRecognition",
    "StateCRP",
    "as_imitation_policy",
]
