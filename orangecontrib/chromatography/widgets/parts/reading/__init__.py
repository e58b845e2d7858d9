"""Parts of Detector Reader."""
