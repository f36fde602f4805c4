"""What a robot does with its sensors and its wheels. There is no ROS here."""
