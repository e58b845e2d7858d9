"""Multiple injection: sequences, and recovering one chromatogram from their record."""
