"""Naming peaks: pairing them across detectors, matching them to a library, building one."""
