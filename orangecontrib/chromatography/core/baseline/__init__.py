"""Baselines: found automatically, drawn through anchors, taken from a blank, or filtered out."""
