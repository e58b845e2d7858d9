"""Parts of the widgets that clean and align signals."""
