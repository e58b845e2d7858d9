"""Parts of PCA Identity Check."""
