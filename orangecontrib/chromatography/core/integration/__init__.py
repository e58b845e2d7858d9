"""Bounding, dividing and measuring the detected peaks."""
