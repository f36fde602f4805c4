"""The only code that imports rclpy. Public: `moma_ros.nodes.agent.Agent`."""
