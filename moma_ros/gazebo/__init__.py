"""A scenario as a Gazebo world. Nothing here imports Gazebo or ROS."""
