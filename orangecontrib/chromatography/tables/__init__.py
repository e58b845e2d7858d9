"""Runs and results to Orange tables and back: the only place that knows column names."""
