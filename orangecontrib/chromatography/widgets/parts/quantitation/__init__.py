"""Parts of the widgets that give names and amounts."""
