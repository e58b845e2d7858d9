"""Molar masses from size-exclusion runs: the calibration, and the averages of a run."""
