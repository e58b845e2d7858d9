import numpy as np
import pytest

from orangecontrib.chromatography.core.signal.shapes import gaussian

SIGMA = 0.05


@pytest.fixture
def write_peak(tmp_path):
    """Writes a file with one Gaussian of the given area, in mV x s, and returns its path."""

    def write(name, area=100.0, channel="UV"):
        path = tmp_path / "in" / name
        path.parent.mkdir(parents=True, exist_ok=True)
        time = np.linspace(0, 2, 481)
        signal = area / (60 * SIGMA * np.sqrt(2 * np.pi)) * gaussian(time, 1, SIGMA)
        signal += np.random.default_rng(0).normal(0, 1e-3, len(time))
        header = f"Time (min),{channel} (mV)"
        np.savetxt(path, np.c_[time, signal], delimiter=",", header=header, comments="")
        return path

    return write
