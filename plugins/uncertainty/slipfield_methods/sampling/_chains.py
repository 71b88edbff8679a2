"""The levels of subset simulation, and the Markov chains that lead from each to the next."""

from __future__ import annotations

import math

import attrs
import numpy as np

from slipfield import Array, Evaluation, Indices, Mask, Problem

# Usual values for this sampler. The step is steered at once, so its first value matters little.
# Accepting far more moves would make them short, and far fewer would leave the chains standing.
_FIRST_STEP = 0.6
_ACCEPTANCE = 0.4


@attrs.frozen(eq=False)
class Level:
    """Samples (n,) of the region below one threshold of g."""

    u: Array
    g: Array
    """It is -inf where g has no value, which ranks as the worst of failures."""
    unresolved: Mask
    chain: Indices
    family: Indices
    """The sample of the first level that each descends from."""

    @classmethod
    def first(cls, u: Array, evaluation: Evaluation) -> Level:
        """A level of independent samples."""
        own = np.arange(len(u))
        return cls(u, _ranked(evaluation), evaluation.unresolved, chain=own, family=own)

    def squared_cov(self, hits: Mask) -> float:
        """The squared cov of the share of these samples, if the chains are independent."""
        excess = hits / hits.sum() - 1 / len(hits)
        return float(np.square(np.bincount(self.chain, excess)).sum())

    def next_threshold(self, share: float) -> float | None:
        """The g below which this share of the level lies, or None if the level is the last.

        Where many samples tie, it falls just above or just below them, and the next level's
        probability is whatever share then lies below.
        """
        g = self.g
        wanted = round(share * len(g))
        threshold = float(np.partition(g, wanted)[wanted])
        if threshold < 0:
            return None
        below = int((g < threshold).sum())
        with_ties = int((g <= threshold).sum())
        # Taking the ties in must still leave out enough of the level to be a step down.
        most = 0.7 * len(g) if below else len(g)
        if below < wanted / 2 and with_ties < most:
            return math.nextafter(threshold, math.inf)
        return threshold if below > (g < 0).sum() else None


@attrs.define(eq=False)
class Chains:
    """Adaptive conditional sampling: v = sqrt(1 - σ²) u + σ ξ keeps u standard normal in any
    dimension, so a move is accepted whenever it stays below the threshold."""

    problem: Problem
    random: np.random.Generator
    sigma: float = _FIRST_STEP
    acceptance: float = 1.0
    """The share of moves that were accepted in the latest level."""
    interrupted: bool = False

    def descend(self, level: Level, threshold: float) -> Level:
        """Grow a chain from each sample below the threshold, all in step, to refill the level.

        After Ctrl-C, the level has the steps that were finished.
        """
        seeds = self.random.permutation(np.flatnonzero(level.g < threshold))
        size, chains = len(level.g), len(seeds)
        chain = np.arange(size) % chains  # so each state follows the one `chains` rows before it
        seed = seeds[chain]
        u, g, unresolved = level.u[seed], level.g[seed], level.unresolved[seed]
        accepted, done = 0, chains
        try:
            for step, start in enumerate(range(chains, size, chains), 1):
                rows = np.arange(start, min(start + chains, size))
                for state in (u, g, unresolved):
                    state[rows] = state[rows - chains]
                noise = self.random.standard_normal((len(rows), u.shape[1]))
                proposals = math.sqrt(1 - self.sigma**2) * u[rows] + self.sigma * noise
                evaluation = self.problem.evaluate(proposals)
                proposed_g = _ranked(evaluation)

                inside = proposed_g < threshold
                moved = rows[inside]
                u[moved] = proposals[inside]
                g[moved] = proposed_g[inside]
                unresolved[moved] = evaluation.unresolved[inside]
                accepted += len(moved)
                done = start + len(rows)
                steering = math.exp((inside.mean() - _ACCEPTANCE) / step**0.5)
                self.sigma = min(self.sigma * steering, 1)
        except KeyboardInterrupt:
            self.interrupted = True
        self.acceptance = accepted / max(done - chains, 1)
        family = level.family[seed]
        return Level(u[:done], g[:done], unresolved[:done], chain[:done], family[:done])


def _ranked(evaluation: Evaluation) -> Array:
    """g, with an unknown as the worst of failures."""
    return np.where(np.isnan(evaluation.g), -np.inf, evaluation.g).astype(float)
