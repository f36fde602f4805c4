"""The whole team in memory, with no ROS."""
