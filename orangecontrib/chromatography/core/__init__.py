"""The mathematics: arrays in, arrays out. Imports neither Qt nor Orange."""
