"""The triplet kernel in one context, and the financial functions that follow from it."""

from dataclasses import dataclass

import numpy as np

from wismc_dist.model.arrays import Floats
from wismc_dist.model.chain.states import States


@dataclass(frozen=True, eq=False, repr=False)
class Triplet:
    """The law of the next synchronised jump: its return J, its volume change V and its waiting time.

    Get one from `Joint.kernel`. Both couplings give the same functions, from their own ``q``.

    Attributes
    ----------
    q : ndarray
        ``q[j, a, t]``: the chance that the jump comes in t bars, to return state j and volume state a.
    returns, volume : States
        The states, whose ``values`` J and V take.
    """

    q: Floats
    returns: States
    volume: States

    def __repr__(self) -> str:
        """Give the mean wait and the correlation."""
        wait = self.waiting_law @ np.arange(self.q.shape[2])
        return f"<Triplet: mean wait {wait:.2f} bars, correlation of sizes {self.correlation():.3f}>"

    @property
    def waiting_law(self) -> Floats:
        """``h[t]``: the chance that the jump comes in t bars."""
        return self.q.sum(axis=(0, 1))

    @property
    def return_law(self) -> Floats:
        """The chance of each return state after the jump."""
        return self.q.sum(axis=(1, 2))

    @property
    def volume_law(self) -> Floats:
        """The chance of each volume state after the jump."""
        return self.q.sum(axis=(0, 2))

    def cdf(self, returns: float, volume: float, bars: int) -> float:
        """Return the kernel as the paper writes it.

        Parameters
        ----------
        returns, volume : float
            Upper bounds on J and V.
        bars : int
            The waiting time.

        Returns
        -------
        float
            ``P(J <= returns, V <= volume, waiting time = bars)``.
        """
        below = self.q[self.returns.values <= returns][:, self.volume.values <= volume]
        return float(below[..., bars].sum()) if 0 <= bars < self.q.shape[2] else 0.0

    def covariance(self, *, signed_volume: bool = False) -> float:
        """Return the covariance of ``|J|`` and ``|V|``.

        Parameters
        ----------
        signed_volume : bool
            Use V in place of ``|V|``.

        Returns
        -------
        float
        """
        returns, volume = self._centred(signed_volume)
        return float(returns @ self.q.sum(axis=2) @ volume)

    def correlation(self, *, signed_volume: bool = False) -> float:
        """Return the correlation of ``|J|`` and ``|V|``, or 0 where one of them is certain.

        Parameters
        ----------
        signed_volume : bool
            Use V in place of ``|V|``.

        Returns
        -------
        float
        """
        returns, volume = self._centred(signed_volume)
        spread = np.sqrt((returns**2 @ self.return_law) * (volume**2 @ self.volume_law))
        certain = max(self.return_law.max(), self.volume_law.max()) > 1 - 1e-9
        return 0.0 if certain or not spread else self.covariance(signed_volume=signed_volume) / float(spread)

    def mutual_information(self, *, signed_volume: bool = False) -> float:
        """Return the mutual information of ``|J|`` and ``|V|``. Mirror states count as one size.

        Parameters
        ----------
        signed_volume : bool
            Use V in place of ``|V|``.

        Returns
        -------
        float
            In nats.
        """
        columns = np.arange(len(self.volume)) if signed_volume else self.volume.magnitudes
        joint = np.zeros(self.q.shape[:2])
        np.add.at(joint, np.ix_(self.returns.magnitudes, columns), self.q.sum(axis=2))
        independent, seen = np.outer(joint.sum(axis=1), joint.sum(axis=0)), joint > 0
        return float(np.sum(joint[seen] * np.log(joint[seen] / independent[seen])))

    def _centred(self, signed_volume: bool) -> tuple[Floats, Floats]:
        returns = np.abs(self.returns.values)
        volume = self.volume.values if signed_volume else np.abs(self.volume.values)
        return returns - returns @ self.return_law, volume - volume @ self.volume_law
