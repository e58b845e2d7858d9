"""The example workflows: a function each, which writes its data and returns its canvas."""
