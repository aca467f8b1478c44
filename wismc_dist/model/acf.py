"""The sample autocorrelation function."""

import numpy as np

from wismc_dist.model.arrays import Floats


def autocorrelation(series: Floats, lags: int) -> Floats:
    """Return the ACF at lags 1 to ``lags``, about the sample mean and over the full-sample variance."""
    centred = series - series.mean()
    # Blocks of a few thousand bars keep the transforms in cache; each carries the next one's first bars.
    block = 2 ** max(12, (4 * lags).bit_length()) - lags
    padded = np.concatenate([centred, np.zeros(-len(centred) % block + lags)])
    windows = np.lib.stride_tricks.sliding_window_view(padded, block + lags)[::block]
    spectrum = np.fft.rfft(windows[:, :block], block + lags).conj() * np.fft.rfft(windows)
    sums = np.fft.irfft(spectrum.sum(axis=0))[: lags + 1]
    return sums[1:] / sums[0] if sums[0] > 0 else np.zeros(lags)
