"""Bringing channels, and runs, to one time scale."""
