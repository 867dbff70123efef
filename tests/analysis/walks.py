"""Staircases from their marks."""

from runout.domain.trial import Trial

OUTCOMES = {"x": "failure", "o": "runout", "s": "suspended", "!": "invalid"}


def walk(marks, level=lambda rung: 500 + 20 * rung):
    """`level` gives each rung's stress, from rung 0."""
    trials, rung = [], 0
    for mark in marks:
        trials.append(Trial(level(rung), None, OUTCOMES[mark]))
        rung += {"x": -1, "o": 1}.get(mark, 0)
    return trials
