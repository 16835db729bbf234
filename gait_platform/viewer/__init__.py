"""Looks at signals, with what was found in them laid over them."""

from gait_platform.viewer.view import View, view

__all__ = ["View", "view"]
