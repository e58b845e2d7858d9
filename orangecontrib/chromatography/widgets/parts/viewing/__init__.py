"""Parts of Chromatogram Viewer."""
