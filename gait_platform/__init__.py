"""Learn from body-worn sensors what a person is carrying and whether their walk is changing."""

__version__ = "0.2.0"
