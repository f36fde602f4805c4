"""What a worker does: it bids for tasks, does them, charges, and keeps the board true.

There is no ROS and no clock here, so the nodes and the simulator share it.
"""
