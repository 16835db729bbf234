"""Simulated walkers and studies. They show that a planted effect is recovered, and say nothing
about accuracy on people."""

from gait_platform.simulation.studies import simulate_study

__all__ = ["simulate_study"]
