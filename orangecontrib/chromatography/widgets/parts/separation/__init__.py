"""Parts of the separators."""
