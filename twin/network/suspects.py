"""Which readings spoil the balances, and which others could just as well be to blame.

A reading's score is its correction over that correction's standard deviation (the measurement test). Sensors
that take part in the same balances have correlated scores, so one fault raises several.
"""

from dataclasses import dataclass

import numpy as np

from twin.arrays import Array, Codes
from twin.network.balances import Solution

_AS_LIKELY = 3.84  # chi-squared at 95 %: a rival whose removal does this much worse is still not ruled out
_EXPLAINED = 2.5  # a score that is left after a suspect's removal, and needs no other fault


@dataclass(frozen=True)
class Suspect:
    sensor: int
    rivals: tuple[int, ...]  # sensors whose removal would close the balances about as well
    score: float
    error: float  # how far it reads high, in SI, if it is the one


def correlation(solution: Solution, row: int, measures: Codes) -> Array:
    """Return the correlations between the sensors' scores on one row."""
    sigmas = np.nan_to_num(solution.score_sigmas[row], nan=np.inf)
    spread = solution.spread[row][measures] / sigmas[:, None]
    matrix = np.clip(-spread @ spread.T, -1.0, 1.0)
    np.fill_diagonal(matrix, 1.0)
    return matrix


def count_checks(solution: Solution, sigmas: Array) -> int:
    """Return how many readings the first row has to spare: its degrees of freedom."""
    return round(float(np.nansum((solution.score_sigmas[0, : len(sigmas)] / sigmas) ** 2)))


def find_suspects(
    scores: Array, limits: Array, matrix: Array, gains: Array, preference: Array
) -> list[Suspect]:
    """Take out the worst reading beyond its limit, again and again (serial elimination).

    All arrays are by sensor, and `matrix` is their `correlation`. `gains` turns a score into an error in SI.
    `preference` is a small share added to a score, to settle a tie between sensors that share one check.
    """
    found: list[Suspect] = []
    scores, matrix = np.nan_to_num(scores), matrix.copy()
    while True:
        left = np.diag(matrix)  # the share of each score's variance that the suspects so far do not explain
        now = np.where(left > 1e-3, scores / np.sqrt(np.maximum(left, 1e-3)), 0.0)
        if not (beyond := np.abs(now) > limits).any():
            return found
        worst = int(np.argmax(beyond * np.abs(now) * (1 + preference)))
        error = float(gains[worst] * scores[worst] / left[worst])
        link = matrix[worst] / left[worst]
        scores, matrix = scores - link * scores[worst], matrix - np.outer(link, matrix[worst])
        after = np.abs(scores) / np.sqrt(np.maximum(np.diag(matrix), 1e-3))
        alike = now[worst] ** 2 - now**2 < _AS_LIKELY + 0.05 * now[worst] ** 2
        rivals = np.flatnonzero(alike & (after < _EXPLAINED) & (np.abs(now) > after + 0.5))
        rivals = rivals[np.argsort(-np.abs(now[rivals]).round(3), kind="stable")]
        found.append(Suspect(worst, tuple(int(r) for r in rivals if r != worst), float(now[worst]), error))
