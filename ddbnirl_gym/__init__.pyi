from . import baselines as baselines
from . import plots as plots
from .agents.bnirl import BNIRL as BNIRL
from .agents.continuous import ContinuousBNIRL as ContinuousBNIRL
from .agents.reward import SubgoalReward as SubgoalReward
from .agents.spatial import SpatialBNIRL as SpatialBNIRL
from .agents.temporal import TemporalBNIRL as TemporalBNIRL
from .envs.demonstrator import Demonstrator as Demonstrator
from .envs.workspace import KukaWorkspace as KukaWorkspace
from .evaluation.active import learn_actively as learn_actively
from .evaluation.comparison import compare as compare
from .evaluation.rollouts import evaluate as evaluate
from .inference.diagnostics import ConvergenceWarning as ConvergenceWarning
from .io.read import read_demonstrations as read_demonstrations
from .io.read import read_recording as read_recording
from .io.read import read_transitions as read_transitions
from .planning.plan import plan_subgoals as plan_subgoals
from .problem.demonstrations import Demonstrations as Demonstrations
from .problem.mdp import TabularMDP as TabularMDP
from .problem.recording import Recording as Recording
from .problem.simulators.tabulate import Tabulate as Tabulate
from .registry.loading import load as load

__version__: str
