"""Random mixtures and repeat injections of them, for the identity check."""

import numpy as np

from orangecontrib.chromatography.core.model import Channel, Run
from orangecontrib.chromatography.core.signal.shapes import emg


class Mixture:
    """One to six peaks, Gaussian or tailing, the tallest of height 1, in a run of 10 minutes.

    Each injection has its own retention (SD 0.5%), peak heights (SD 1%), drift and noise.
    """

    def __init__(self, seed, channels, noise=1e-3):
        self.random = random = np.random.default_rng(seed)
        self.channels, self.noise = channels, noise
        self.time = np.linspace(0, 10, random.choice([800, 1500, 3000]))
        self.centres = np.sort(random.uniform(1.5, 8.5, random.integers(1, 7)))
        self.sigmas = random.uniform(0.025, 0.08) * (0.7 + 0.06 * self.centres)
        self.tailing = random.choice([0, 0.5, 1.2])
        self.heights = random.uniform(0.05, 0.8, len(self.centres))
        self.heights[random.integers(len(self.centres))] = 1
        self.spectra = [self._spectrum() for _ in self.centres]

    def run(self, strength=1.0, new_peak=0.0):
        """An injection. A `new_peak` of that height stands five SDs or more from the others."""
        random, time = self.random, self.time
        heights = self.heights * random.normal(1, 0.01, len(self.heights))
        peaks = list(zip(self.centres, self.sigmas, heights, self.spectra, strict=True))
        if new_peak:
            distances = np.abs(time[:, None] - self.centres - self.tailing * self.sigmas)
            free = np.all(distances > 5 * self.sigmas * (1 + self.tailing / 2), axis=1)
            place = random.choice(time[free & (np.abs(time - 5) < 4.5)])
            peaks.append((place, self.sigmas.mean(), new_peak, self._spectrum()))
        stretch = random.normal(1, 0.005)
        drift = random.normal(0, 0.002) * time
        drift += random.normal(0, 0.01) * np.sin(time / 3 + random.uniform(0, 6))
        values = np.outer(drift, random.uniform(0.5, 1, self.channels))
        values += random.normal(0, self.noise, values.shape)
        for centre, sigma, height, spectrum in peaks:
            shape = emg(time / stretch, centre, sigma, self.tailing * sigma)
            values += strength * height * np.outer(shape / shape.max(), spectrum)
        return Run("run", tuple(Channel(f"D{i + 1}", time, y) for i, y in enumerate(values.T)))

    def _spectrum(self):
        if self.channels < 5:
            spectrum = self.random.uniform(0.2, 1, self.channels)
        else:
            bands = np.linspace(0, 1, self.channels)[:, None] - self.random.uniform(size=2)
            spectrum = np.exp(-0.5 * (bands / 0.12) ** 2) @ self.random.uniform(0.2, 1, 2)
        return spectrum / spectrum.max()
