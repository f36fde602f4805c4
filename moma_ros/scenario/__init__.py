"""From YAML, or from the same keys in Python, to a validated value."""

from moma_ros.scenario.loader import Scenario, build, load

__all__ = ["Scenario", "build", "load"]
