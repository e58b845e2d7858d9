"""Writing results for people to read: one description of a document, and a writer a format."""
