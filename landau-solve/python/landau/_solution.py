"""What a solve returns."""

from __future__ import annotations

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray


class Event(NamedTuple):
    """An element of a guard that fired."""

    time: float
    event: int
    """Its place among the problem's `events`."""
    element: int
    """Its place in the guard, row by row."""


class Counts(NamedTuple):
    """The work of a solve."""

    steps: int
    rhs_calls: int
    jacobian_calls: int
    switches: int


@dataclass(eq=False)
class Solution:
    """The state, the output and its sensitivities at each of the times.

    Attributes
    ----------
    state, output : array
        The time is the first axis, and the others are as the model declares them.
    by : dict of arrays
        For each name in `by`, the derivatives of `output`: times × outputs × columns, with the last two flat.
    events : list of Event
        In the order in which they happened.
    counts : Counts
    """

    state: NDArray[np.float64]
    output: NDArray[np.float64]
    by: dict[str, NDArray[np.float64]]
    events: list[Event]
    counts: Counts


# Pickles then name them as users do.
Event.__module__ = Counts.__module__ = Solution.__module__ = "landau"
