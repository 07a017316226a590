"""The likelihood of records, for slip on each subfault and a speed on each section."""

from dataclasses import replace

import numpy as np
from scipy import fft

from ruptcore.internal.checks import Complexes, Floats, Indices
from ruptinv.data.site import Site
from ruptinv.predict.records import Observations
from ruptinv.solvers.metropolis import Posterior
from ruptinv.source.rupture import Front, Rupture
from ruptinv.source.slip_model import SlipModel

SLOWEST = 100.0  # m/s: the variables are speeds less this


def at_speeds(rupture: Rupture, sections: Indices, speeds: Floats) -> Rupture:
    return replace(rupture, segment_velocity=dict(enumerate(speeds[sections].tolist())))


def _analytic(site: Site, samples: Floats) -> Complexes:
    """Of each trace, on the last axis."""
    parts = []
    for trace in site.split(samples):
        spectrum = fft.rfft(trace, size := 2 * fft.next_fast_len(n := trace.shape[-1]))
        spectrum[..., 1:-1] *= 2
        parts.append(fft.ifft(spectrum, size)[..., :n])
    return np.concatenate(parts, axis=-1)


class WaveformPosterior(Posterior):
    """Each subfault's waves are those at the `speeds`, shifted by its time along the same path.

    Filtered samples count only as often as they are independent. Without `noise`, the size of the
    errors is integrated out.

    Attributes:
        data: the weighted samples that are fitted, or their envelopes.
        independent: how many of them count as independent.
    """

    def __init__(
        self,
        observations: Observations,
        start: SlipModel,
        sections: Indices,
        speeds: Floats,
        prior: tuple[Floats, Floats],
        rough: int,
        envelope: bool,
        noise: float | None,
    ) -> None:
        (self.precision, self.pull), self.rough = prior, rough
        fault, self._speeds, self._envelope = start.fault, speeds, envelope
        rupture = at_speeds(start.rupture, sections, speeds)
        shares = np.full((len(fault), rupture.windows), 1 / rupture.windows)
        unit = SlipModel(
            fault,
            start.model,
            rupture,
            shares,
            rake=start.rake,
            slip_rates=start.history.slip_rates,
        )
        self._paths = np.zeros((rough, len(fault)))
        for i in range(rough):
            slower = at_speeds(rupture, sections, speeds / (1 + 0.01 * (np.arange(rough) == i)))
            later = (
                Front(fault, slower)(fault.segment_index, fault.cells.centre) - unit.rupture_time
            )
            self._paths[i] = 100 * speeds[i] * later
        self._parts = []
        for synthesis, sites in observations.parts:
            rakes, history = synthesis.history(unit)
            waves = synthesis.each_station(
                *(synthesis.stations, synthesis.sources(unit.history.front, rakes)),
                lambda station, spectra, own=sites: own[station].along_sensors(spectra[0]),  # type: ignore[misc]
                observations.threads,
            )
            stacked = (np.concatenate(waves) * history[0]).transpose(2, 1, 0)
            ends = np.cumsum([len(each) for each in waves])[:-1]
            self._parts.append(
                (synthesis, [*sites.values()], ends, stacked.astype(np.complex64, order="C"))
            )
        self._sites = observations.sites
        self.data = np.concatenate([self._seen(site, site.data) for site in self._sites])
        self.independent = observations.independent_samples / (1 + envelope)
        self._floor = 1e-10 * float(self.data @ self.data)
        self._variance = noise and noise**2 * float(self.data @ self.data) / self.independent

    def _seen(self, site: Site, samples: Floats) -> Floats:
        return np.abs(_analytic(site, samples)) if self._envelope else samples

    def _waves(self, x: Floats, derivatives: bool) -> list[Floats]:
        """At each site, the synthetics; and then, if wanted, their derivatives."""
        n = self._paths.shape[1]
        slip, speeds, found = x[:n], x[n:] + SLOWEST, []
        late = (1 / speeds - 1 / self._speeds[: self.rough]) @ self._paths
        for synthesis, sites, ends, stacked in self._parts:
            s = synthesis.sampling.s
            shifts = np.empty((len(s), n), complex)
            shifts[0], shifts[1:] = np.exp(-s[0] * late), np.exp((s[0] - s[1]) * late)
            factors = (np.cumprod(shifts, axis=0, out=shifts) * slip)[:, None]
            if derivatives:
                sooner = factors * s[:, None, None] * self._paths / speeds[:, None] ** 2
                factors = np.concatenate([factors, sooner], axis=1)
            spectra = factors.astype(np.complex64) @ stacked
            if derivatives:
                each = stacked * shifts[..., None]
                spectra = np.concatenate([spectra[:, :1], each, spectra[:, 1:]], axis=1)
            by_site = np.split(spectra.T.astype(complex, order="C"), ends)
            found += [site.rows(synthesis, own) for site, own in zip(sites, by_site, strict=True)]
        return found

    def synthetics(self, x: Floats) -> Floats:
        """The weighted synthetics of all sites, in the single precision to which they hold."""
        return np.concatenate([own[0] for own in self._waves(x, False)]).astype(np.float32)

    def _residual(self, waves: list[Floats]) -> Floats:
        pairs = zip(self._sites, waves, strict=True)
        return np.concatenate([self._seen(site, own[0]) for site, own in pairs]) - self.data

    def misfit(self, x: Floats) -> float:
        total = float(np.sum(self._residual(self._waves(x, False)) ** 2)) + self._floor
        return (
            total / self._variance / 2 if self._variance else self.independent / 2 * np.log(total)
        )

    def slopes(self, x: Floats) -> tuple[Floats, Floats]:
        residual = self._residual(waves := self._waves(x, True))
        if self._envelope:
            analytic = (_analytic(*each) for each in zip(self._sites, waves, strict=True))
            waves = [(z * np.exp(-1j * np.angle(z[0]))).real for z in analytic]
        jacobian = np.hstack(waves)[1:]
        variance = self._variance or (residual @ residual + self._floor) / self.independent
        return jacobian @ jacobian.T / variance, jacobian @ residual / variance
