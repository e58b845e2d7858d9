"""Finding, bounding and measuring peaks."""
