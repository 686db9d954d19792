"""Reproducible random numbers: scrambled Sobol points first, and a hash for later bounces."""

from typing import Any

import numpy as np

from heatbench.core.compiling import inner, widen_vectors
from heatbench.radiative_design.kernel.tables import (
    HALF,
    LANE,
    ONE,
    PACKET,
    PACKET_BITS,
    TWO,
    Single,
    Singles,
    Words,
)

u32, u64, f32 = np.uint32, np.uint64, np.float32

# Joe and Kuo's primitive polynomials, as inner coefficients, and their first direction numbers.
_POLYNOMIALS = (
    (0, (1,)),
    (1, (1, 3)),
    (1, (1, 3, 1)),
    (2, (1, 1, 1)),
    (1, (1, 1, 3, 3)),
    (4, (1, 3, 5, 13)),
    (2, (1, 1, 5, 5, 17)),
)


def direction_numbers() -> Words:
    """Returns the Sobol direction numbers of Joe and Kuo (2008), as [dimension, bit]."""
    table = [[1] * 32]
    for coefficients, first in _POLYNOMIALS:
        degree, numbers = len(first), list(first)
        while len(numbers) < 32:
            new = numbers[-degree] ^ (numbers[-degree] << degree)
            for back in range(1, degree):
                if coefficients >> (degree - 1 - back) & 1:
                    new ^= numbers[-back] << back
            numbers.append(new)
        table.append(numbers)
    return np.array([[m << (31 - bit) for bit, m in enumerate(row)] for row in table], u32)


def sobol_table() -> Words:
    """Returns for each dimension one packet's points, then the direction numbers, bit-reversed."""
    directions = np.array(
        [[int(f"{word:032b}"[::-1], 2) for word in row] for row in direction_numbers()], u32
    )
    points = np.zeros((len(directions), 1), u32)
    for bit in range(PACKET_BITS):
        points = np.hstack([points, points ^ directions[:, bit, None]])
    return np.hstack([points, directions])


@inner
def hash_key(key: Any, number: Any) -> Any:
    """Derives a new 64-bit key from a key and a number, by the finaliser of SplitMix64."""
    word = u64(key) + (u64(number) + u64(1)) * u64(0x9E3779B97F4A7C15)
    word = (word ^ (word >> u64(30))) * u64(0xBF58476D1CE4E5B9)
    word = (word ^ (word >> u64(27))) * u64(0x94D049BB133111EB)
    return word ^ (word >> u64(31))


@inner
def _swapped(word: Any, mask: Any, shift: Any) -> Any:
    return u32(u32(u32(word >> shift) & mask) | u32(u32(word & mask) << shift))


@inner
def _unit_interval(word: Any) -> Single:
    """Maps a 32-bit word to a number strictly between 0 and 1."""
    return (f32(np.int32(word >> u32(9))) + HALF) * f32(2.0**-23)


@inner
def fill_sobol(
    rays: Singles, row: int, count: int, sobol: Words, dimension: int, packet: int, key: Any
) -> None:
    """Fills a row of the packet with one dimension of Owen-scrambled Sobol points.

    The scrambling is a hash in which each bit depends only on those below it. See Burley,
    "Practical Hash-based Owen Scrambling" (2020).
    """
    base = u32(0)
    widen_vectors()
    for bit in range(32 - PACKET_BITS):
        if packet >> bit & 1:
            base = u32(base ^ sobol[dimension, PACKET + PACKET_BITS + bit])
    key = hash_key(key, dimension)
    addend, factor = u32(key), u32(u32(key >> u64(32)) | u32(1))
    points, out = sobol[dimension], rays[row:]
    for i in range(count):
        word = u32(points[i] ^ base)
        word = u32(word ^ u32(word * u32(0x3D20ADEA)))
        word = u32(u32(word + addend) * factor)
        word = u32(word ^ u32(word * u32(0x05526C56)))
        word = u32(word ^ u32(word * u32(0x53A22864)))
        word = _swapped(word, u32(0x55555555), u32(1))
        word = _swapped(word, u32(0x33333333), u32(2))
        word = _swapped(word, u32(0x0F0F0F0F), u32(4))
        word = _swapped(word, u32(0x00FF00FF), u32(8))
        out[i] = _unit_interval(_swapped(word, u32(0x0000FFFF), u32(16)))


@inner
def fill_random(rays: Singles, row: int, count: int, key: Any) -> None:
    """Fills a row with uniform random numbers that depend only on the key and on each ray.

    A ray keeps its numbers when other rays end, so similar scenes have common random numbers.
    """
    key = hash_key(key, row)
    low, high = u32(key), u32(key >> u64(32))
    out = rays[row:]
    widen_vectors()
    for i in range(count):
        word = u32(u32(np.int32(rays[LANE + i])) * u32(0x9E3779B9) + low)
        word = u32(u32(word ^ u32(word >> u32(16))) * u32(0x7FEB352D))
        word = u32(u32(word ^ u32(word >> u32(15)) ^ high) * u32(0x846CA68B))
        word = u32(u32(word ^ u32(word >> u32(16))) * u32(0x7FEB352D))
        out[i] = _unit_interval(u32(word ^ u32(word >> u32(15))))


@inner
def cosine_and_sine(angle: Single) -> tuple[Single, Single]:
    """Returns both for an angle within ±π, by Taylor series, as library calls do not vectorise."""
    half = HALF * angle
    square = half * half
    sine = f32(1 / 362880) - square * f32(1 / 39916800)
    sine = f32(1 / 120) + square * (square * sine - f32(1 / 5040))
    sine = half * (ONE + square * (square * sine - f32(1 / 6)))
    cosine = f32(1 / 40320) + square * (square * f32(1 / 479001600) - f32(1 / 3628800))
    cosine = f32(1 / 24) + square * (square * cosine - f32(1 / 720))
    cosine = ONE + square * (square * cosine - HALF)
    return cosine * cosine - sine * sine, TWO * sine * cosine
