"""The parts of the report that `api.reporting` puts together."""
