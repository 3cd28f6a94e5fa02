"""How kernels are compiled, and the seeded random numbers that they share."""

import math
from collections.abc import Callable
from typing import Any, TypeAlias, TypeVar, cast

import numba
import numpy as np
from numpy.typing import NDArray

Ints: TypeAlias = NDArray[np.int64]
Floats: TypeAlias = NDArray[np.float64]
# An array of records. Kernels read `legs[i].source`, which numpy's own types cannot express.
Records: TypeAlias = Any

_Function = TypeVar("_Function", bound=Callable[..., Any])
# Without numba's runtime (`_nrt`) no call counts references to its arrays, which would otherwise
# cost more than most of these short functions do. The price is that none of them may allocate.
_OPTIONS = {"nogil": True, "_nrt": False, "error_model": "numpy", "no_cfunc_wrapper": True}


def kernel(function: _Function) -> _Function:
    """Compile a function that Python calls. It runs without the GIL, and is cached on disk."""
    try:
        return cast(_Function, numba.njit(cache=True, **_OPTIONS)(function))
    except RuntimeError:  # Neither the install nor the user's cache folder is writable.
        return cast(_Function, numba.njit(**_OPTIONS)(function))


def inlined(function: _Function) -> _Function:
    """Compile a function that only kernels call, into each of them."""
    return cast(_Function, numba.njit(forceinline=True, no_cpython_wrapper=True, **_OPTIONS)(function))


def records(count: int | tuple[int, int], fields: str) -> Records:
    """A zeroed array of records whose space-separated fields are all 64-bit integers."""
    return np.zeros(count, np.dtype([(name, np.int64) for name in fields.split()], align=True))


def new_dice(seed: int) -> Ints:
    """The state of a kernel's random numbers. numba's own is per thread, so it would not replay."""
    return np.random.default_rng(abs(seed)).integers(0, 2**62, 1)


@inlined
def uniform(dice: Ints) -> float:
    """A number in [0, 1), from the top bits of Knuth's 64-bit linear congruential generator."""
    dice[0] = dice[0] * 6364136223846793005 + 1442695040888963407
    return float(((dice[0] >> 33) & 0x7FFFFFFF) / 0x80000000)


@inlined
def below(dice: Ints, limit: int) -> int:
    return int(uniform(dice) * limit)


@inlined
def allowance(dice: Ints, heat: float) -> float:
    """How much worse an annealing move may be. Drawn first, it lets a costly score be skipped."""
    return -heat * math.log(1 - uniform(dice))


@inlined
def shuffle(dice: Ints, values: Ints, count: int) -> None:
    for i in range(count - 1, 0, -1):
        j = below(dice, i + 1)
        values[i], values[j] = values[j], values[i]


@inlined
def copy(source: Ints, target: Ints, count: int) -> None:
    """Slice assignment may allocate, which a kernel cannot."""
    for i in range(count):
        target[i] = source[i]
