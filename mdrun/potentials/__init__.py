"""Potentials: a module for each family, with its deck keys, its files and its presets."""
