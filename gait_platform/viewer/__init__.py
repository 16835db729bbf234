"""Plots signals interactively, overlaid with the detected bouts, events and faults."""

from gait_platform.viewer.view import View, view

__all__ = ["View", "view"]
