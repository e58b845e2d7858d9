"""Removing spikes, and judging what smoothing and thinning did to the peaks."""
