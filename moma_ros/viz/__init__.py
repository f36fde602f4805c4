"""Pictures of saved results, and the geometry that rviz shares. None needs a display."""
