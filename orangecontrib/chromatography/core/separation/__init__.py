"""Telling overlapped peaks apart by their responses on several detectors."""
