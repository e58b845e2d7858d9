"""The example workflows under Help > Example Workflows. All their data is simulated."""
