"""The `orange-chromatography` command."""
