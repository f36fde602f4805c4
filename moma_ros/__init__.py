"""Multi-objective multi-agent optimisation for ROS 2."""

from pkgutil import extend_path

# A checkout has no generated messages: let it find those of an installed copy.
__path__ = extend_path(__path__, __name__)
__version__ = "0.1.0"
