"""Files to runs and back. Imports neither Qt nor Orange."""
