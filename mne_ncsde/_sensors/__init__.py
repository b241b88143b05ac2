"""Channel names, picks, positions and neighbours."""
