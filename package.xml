<?xml version="1.0"?>
<package format="3">
  <name>moma_ros</name>
  <version>0.2.0</version>
  <description>Multi-objective multi-agent optimisation for ROS 2.</description>
  <maintainer email="moma_ros@example.org">moma_ros developers</maintainer>
  <license>Apache-2.0</license>

  <buildtool_depend>ament_cmake</buildtool_depend>
  <buildtool_depend>ament_cmake_python</buildtool_depend>
  <buildtool_depend>rosidl_default_generators</buildtool_depend>

  <depend>std_msgs</depend>

  <exec_depend>action_msgs</exec_depend>
  <exec_depend>ament_index_python</exec_depend>
  <exec_depend>diagnostic_msgs</exec_depend>
  <exec_depend>geometry_msgs</exec_depend>
  <exec_depend>launch</exec_depend>
  <exec_depend>launch_ros</exec_depend>
  <exec_depend>lifecycle_msgs</exec_depend>
  <exec_depend>nav2_msgs</exec_depend>
  <exec_depend>nav_msgs</exec_depend>
  <exec_depend>rcl_interfaces</exec_depend>
  <exec_depend>rclpy</exec_depend>
  <exec_depend>ros2launch</exec_depend>
  <exec_depend>rosidl_default_runtime</exec_depend>
  <exec_depend>sensor_msgs</exec_depend>
  <exec_depend>tf2_msgs</exec_depend>
  <exec_depend>tf2_ros_py</exec_depend>
  <exec_depend>unique_identifier_msgs</exec_depend>
  <exec_depend>visualization_msgs</exec_depend>

  <exec_depend>casadi-pip</exec_depend>
  <exec_depend>python3-argcomplete</exec_depend>
  <exec_depend>python3-matplotlib</exec_depend>
  <exec_depend>python3-networkx</exec_depend>
  <exec_depend>python3-numpy</exec_depend>
  <exec_depend>python3-pil</exec_depend>
  <exec_depend>python3-scipy</exec_depend>
  <exec_depend>python3-tqdm</exec_depend>
  <exec_depend>python3-yaml</exec_depend>

  <!-- A robot has no use for Qt and OGRE: MOMA_ROS_HEADLESS=1 tells rosdep to skip these. -->
  <exec_depend condition="$MOMA_ROS_HEADLESS != 1">rqt_gui</exec_depend>
  <exec_depend condition="$MOMA_ROS_HEADLESS != 1">rqt_plot</exec_depend>
  <exec_depend condition="$MOMA_ROS_HEADLESS != 1">rqt_reconfigure</exec_depend>
  <exec_depend condition="$MOMA_ROS_HEADLESS != 1">rqt_runtime_monitor</exec_depend>
  <exec_depend condition="$MOMA_ROS_HEADLESS != 1">rviz2</exec_depend>

  <test_depend>ament_cmake_pytest</test_depend>
  <test_depend>python3-hypothesis</test_depend>
  <test_depend>python3-jsonschema</test_depend>
  <test_depend>python3-psutil</test_depend>
  <test_depend>python3-pytest</test_depend>
  <test_depend>python3-pytest-timeout</test_depend>
  <!-- For mpmath, which it brings. -->
  <test_depend>python3-sympy</test_depend>
  <test_depend>rosgraph_msgs</test_depend>

  <member_of_group>rosidl_interface_packages</member_of_group>

  <export>
    <build_type>ament_cmake</build_type>
  </export>
</package>
