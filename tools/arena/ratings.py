"""Ratings from a table of results. `points[i, j]` is what player i took from its games against player j."""

import math

import numpy as np
from scipy.special import expit, exprel

from fupan.engine.system.arrays import Array
from fupan.tools.arena.statistics import Z95

ELO_PER_LOGIT = 400 / math.log(10)
NEWTON_STEPS = 200
LARGEST_EXPONENT = 700
"""Beyond this, exp overflows a double."""


def bradley_terry(points: Array, anchor: int, prior_draws: float = 1.0) -> tuple[Array, Array]:
    """Each player's Elo above the anchor, and the margin of its 95% interval.

    `prior_draws` are shared among a player's pairings, so that one who never lost has a finite rating.
    """
    players = len(points)
    others = np.arange(players) != anchor
    points = points + prior_draws / (2 * (players - 1)) * (1 - np.eye(players))
    games = points + points.T
    strengths = np.zeros(players)  # in logits
    for _ in range(NEWTON_STEPS):
        chances = expit(strengths[:, None] - strengths)
        gradient = (points - games * chances).sum(1)
        variances = games * chances * (1 - chances)
        information = np.diag(variances.sum(1)) - variances
        covariance = np.linalg.inv(information[np.ix_(others, others)])
        step = covariance @ gradient[others]
        longest = np.abs(step).max()
        strengths[others] += step / max(1, longest)  # A longer step might overshoot.
        if longest < 1e-9:
            break
    margins = np.zeros(players)
    margins[others] = Z95 * np.sqrt(np.diag(covariance))
    return ELO_PER_LOGIT * strengths, ELO_PER_LOGIT * margins


def alpha_rank(points: Array, alpha: float = 10.0, population: int = 50) -> Array:
    """The share of time that an evolving population spends as each player (Omidshafiei et al., 2019).

    Unlike Elo, it shows a cycle in which each player beats the next.
    """
    games = points + points.T
    advantage = alpha * (points.T - points) / np.maximum(games, 1)  # of the mutant j over the resident i
    return _stationary_distribution(_fixation(advantage, population))


def alpha_rank_by_colour(blacks_scores: Array, alpha: float = 10.0, population: int = 50) -> Array:
    """The same with a population for each colour: the share of each [Black's player, White's player].

    `blacks_scores[i, j]` is the score, from 0 to 1, of player i as Black against player j as White.
    """
    players = len(blacks_scores)
    rates = np.zeros((players, players, players, players))
    for black, white in np.ndindex(players, players):
        present = blacks_scores[black, white]
        rates[black, white, :, white] = _fixation(alpha * (blacks_scores[:, white] - present), population)
        rates[black, white, black, :] = _fixation(alpha * (present - blacks_scores[black, :]), population)
    return _stationary_distribution(rates.reshape(players**2, -1)).reshape(players, players)


def _fixation(advantage: Array, population: int) -> Array:
    """The chance (1 - e^-a) / (1 - e^-ma) that one mutant takes over, in a form that is exact at a = 0."""
    exponent = np.minimum(-population * advantage, LARGEST_EXPONENT)
    return np.asarray(exprel(-advantage) / (population * exprel(exponent)))


def _stationary_distribution(rates: Array) -> Array:
    """Of the Markov chain that goes from state i to another state j at `rates[i, j]`.

    State reduction (Grassmann, Taksar and Heyman) never subtracts, so the tiniest rates still count.
    """
    rates = rates.copy()
    np.fill_diagonal(rates, 0)
    for last in range(len(rates) - 1, 0, -1):
        rates[:last, last] /= rates[last, :last].sum()
        rates[:last, :last] += np.outer(rates[:last, last], rates[last, :last])
    shares = np.ones(1)
    for state in range(1, len(rates)):
        shares = np.append(shares, shares @ rates[:state, state])
        shares /= shares.sum()
    return shares
