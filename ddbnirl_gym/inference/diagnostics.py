"""Whether the chains can be trusted: rank-normalized split R-hat and bulk effective sample size.

These are the statistics of Vehtari et al. (2021), and the tests hold them to ArviZ's values.
Importing ArviZ would take many times as long as a typical fit.
"""

from dataclasses import dataclass

import numpy as np
from scipy.special import ndtri

MAX_R_HAT = 1.05
MIN_ESS = 100.0

_MIN_DRAWS = 4
_IN_WORDS = {
    "log_likelihood": "how well the data are explained",
    "n_clusters": "the number of subgoals",
    "partition": "which decisions share a subgoal",
}


class ConvergenceWarning(UserWarning):
    """The chains of a fit disagree, or have too few independent samples."""


@dataclass(frozen=True)
class Diagnostics:
    """Convergence statistics of quantities that do not depend on how clusters are labelled.

    Attributes:
        r_hat: For each traced quantity. Near 1 when the chains agree.
        ess: How many independent samples each trace is worth.
        effort: The `n_samples` that gives chains of this length.
    """

    r_hat: dict[str, float]
    ess: dict[str, float]
    effort: int = 0

    @property
    def converged(self) -> bool:
        """Whether every traced quantity has settled."""
        return not self._unsettled()

    def __str__(self) -> str:
        if self.converged:
            return (
                f"The chains agree (R-hat at most {max(self.r_hat.values()):.2f}, "
                f"at least {min(self.ess.values()):.0f} effective samples)."
            )
        worst = min(self._unsettled(), key=self.ess.__getitem__)
        if np.isnan(self.ess[worst]):
            return (
                "There are too few samples to tell whether the chains agree. Leave n_samples out."
            )
        # Short chains overrate their effective size, so aim well past the bar.
        enough = float(f"{self.effort * max(4, 4 * MIN_ESS / self.ess[worst]):.1g}")
        return (
            f"The chains have not settled on {_IN_WORDS.get(worst, worst)} (R-hat "
            f"{self.r_hat[worst]:.2f}, {self.ess[worst]:.0f} effective samples), so another seed "
            f"may give other subgoals. Run them longer with n_samples={enough:.0f} (--n-samples)."
        )

    def _unsettled(self) -> list[str]:
        return [n for n in self.ess if not (self.r_hat[n] <= MAX_R_HAT and self.ess[n] >= MIN_ESS)]


def diagnose(traces: dict[str, np.ndarray], effort: int = 0) -> Diagnostics:
    """Each trace is `(chains, draws)`."""
    r_hat, ess = {}, {}
    for name, trace in traces.items():
        r_hat[name], ess[name] = _statistics(trace)
    return Diagnostics(r_hat, ess, effort)


def _statistics(trace: np.ndarray) -> tuple[float, float]:
    if trace.shape[1] < _MIN_DRAWS:
        return np.nan, np.nan
    half = trace.shape[1] // 2
    halves = np.concatenate([trace[:, :half], trace[:, -half:]])
    if np.ptp(halves) <= 1e-9 * np.abs(halves).max():
        return 1.0, float(trace.size)
    bulk, tails = _normal_scores(halves), _normal_scores(np.abs(halves - np.median(halves)))
    return float(np.fmax(_r_hat(bulk), _r_hat(tails))), _effective_size(bulk)


def _normal_scores(chains: np.ndarray) -> np.ndarray:
    _, position, ties = np.unique(chains.ravel(), return_inverse=True, return_counts=True)
    ranks = ties.cumsum() - (ties - 1) / 2
    return ndtri((ranks - 3 / 8) / (chains.size + 1 / 4))[position].reshape(chains.shape)


def _variances(chains: np.ndarray) -> tuple[float, float]:
    """The variance within chains, and the pooled estimate that adds the spread between them."""
    within = chains.var(axis=1, ddof=1).mean()
    return within, within * (1 - 1 / chains.shape[1]) + chains.mean(axis=1).var(ddof=1)


def _r_hat(chains: np.ndarray) -> float:
    within, pooled = _variances(chains)
    with np.errstate(divide="ignore", invalid="ignore"):
        return np.sqrt(pooled / within)


def _effective_size(chains: np.ndarray) -> float:
    """Sums the autocorrelations over Geyer's initial monotone sequence of pairs."""
    draws, (within, pooled) = chains.shape[1], _variances(chains)
    spectrum = np.abs(np.fft.rfft(chains - chains.mean(axis=1, keepdims=True), 2 * draws)) ** 2
    correlation = 1 - (within - np.fft.irfft(spectrum.mean(axis=0))[:draws] / draws) / pooled
    correlation[0] = 1
    pairs = correlation[: max(2, (draws - 1) // 2 * 2)].reshape(-1, 2).sum(axis=1)
    last = np.flatnonzero(np.append(pairs[:-1] < 0, True))[0]
    time = 2 * np.minimum.accumulate(pairs[:last]).sum() - 1 + max(correlation[2 * last], 0)
    return float(chains.size / max(time, 1 / np.log10(chains.size)))
