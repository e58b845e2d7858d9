"""Text exports, and what they share: encodings, numbers and headers."""
