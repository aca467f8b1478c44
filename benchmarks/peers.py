"""What the kernel is measured against: arch with statsmodels, a plain Numba loop with an FFT, and the floor."""

import numba
import numpy as np
from arch.univariate import GARCH, Normal, ZeroMean
from scipy import fft
from statsmodels.tsa.stattools import acf

from wismc_dist.model.arrays import Floats, Ints
from wismc_dist.model.chain.replications import ScoringChain
from wismc_dist.model.compiled.vectors import load, multiply_add, store, tile

LAGS = 100


def garch(bars: int) -> Floats:
    """Simulate a GARCH(1, 1) with arch."""
    model = ZeroMean(volatility=GARCH(), distribution=Normal(seed=0))
    return model.simulate([0.05, 0.1, 0.85], bars)["data"].to_numpy()


def garch_acf(bars: int) -> Floats:
    """Simulate with arch, and take the ACF with statsmodels."""
    return acf(np.abs(garch(bars)), nlags=LAGS)


def plain_acf(chain: ScoringChain, cumulative: Floats, bars: int) -> Floats:
    """Simulate the same model as one would first write it, given ``q`` summed along its moves."""
    sizes = _plain_loop(cumulative, chain.state_values**2, chain.decay, chain.level_edges, chain.moments[..., 0], bars)
    length = fft.next_fast_len(bars + LAGS, real=True)
    sums = fft.irfft(np.abs(fft.rfft(sizes - sizes.mean(), length)) ** 2, length)
    return sums[1 : LAGS + 1] / sums[0]


@numba.njit
def _plain_loop(cumulative: Floats, squares: Floats, decay: float, edges: Floats, means: Floats, bars: int) -> Floats:
    sizes, ages = np.empty(bars), cumulative.shape[2] // len(squares)
    state, following, remaining, index = 0, 0, 0, squares.mean()
    for bar in range(bars):
        state = state if remaining else following
        index = decay * index + (1 - decay) * squares[state]
        level = np.searchsorted(edges, index)
        if not remaining:
            following, remaining = divmod(np.searchsorted(cumulative[state, level], np.random.random()), ages)  # noqa: NPY002
        sizes[bar] = means[state, level]
        remaining -= 1
    return sizes


@numba.njit
def multiply_adds(memory: Floats, steps: int) -> None:
    """Make ``256 * steps`` single-precision multiply-adds in 16 wide chains, touching no memory."""
    total, factor = load(memory, 0, 256), tile(load(memory, 256, 16), 16)
    for _ in range(steps):
        total = multiply_add(factor, factor, total)
    store(memory, 0, total)


@numba.njit
def narrow_multiply_adds(memory: Floats, steps: int) -> None:
    """Make ``64 * steps`` of them, which fit the registers of processors without AVX-512."""
    total, factor = load(memory, 0, 64), tile(load(memory, 256, 8), 8)
    for _ in range(steps):
        total = multiply_add(factor, factor, total)
    store(memory, 0, total)


@numba.njit
def draws(memory: Ints, steps: int) -> None:
    """Make ``32 * steps`` draws of xoshiro128++, touching no memory."""
    a, b, c, d, total = (
        load(memory, 0, 32),
        load(memory, 32, 32),
        load(memory, 64, 32),
        load(memory, 96, 32),
        load(memory, 128, 32),
    )
    for _ in range(steps):
        total = total ^ ((a + d) << 7 | (a + d) >> 25) + a
        c, d = c ^ a, d ^ b
        a, b, c, d = a ^ d, b ^ c, c ^ b << 9, d << 11 | d >> 21
    store(memory, 0, total)
