"""Simulated chromatograms whose true peaks are known."""
