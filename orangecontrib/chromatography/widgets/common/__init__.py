"""What the widgets share: the base class, plots and controls."""
