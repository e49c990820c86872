"""Kernels written over the vector type; setup.py builds each per instruction set and precision."""
