"""Records of music, and arithmetic on pitch. No JAX."""
