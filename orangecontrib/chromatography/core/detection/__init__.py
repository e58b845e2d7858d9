"""Where the peaks are: the one answer that every method builds on. Start at `detector.detect`."""
