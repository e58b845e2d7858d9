"""Parts of the Results widget."""
