"""Integrators and thermostats, as sequences of compiled operators."""
