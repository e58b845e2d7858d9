"""Parts of Chromatogram Simulator."""
