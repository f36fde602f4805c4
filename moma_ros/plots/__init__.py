"""Pictures of saved results. None needs a display."""
