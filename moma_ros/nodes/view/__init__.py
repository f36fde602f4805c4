"""The team as rviz draws it."""
