"""The built-in models with Q and n solved out, in NumPy, for whole columns of scenarios."""
