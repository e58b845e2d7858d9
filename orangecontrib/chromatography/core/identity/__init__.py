"""Whether two runs have the same composition: by their factors, and peak by peak."""
