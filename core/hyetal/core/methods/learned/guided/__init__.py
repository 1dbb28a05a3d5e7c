"""The second network, which leans the first one's chances towards a guide."""
