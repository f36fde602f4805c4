# Builds with colcon, and runs the tests of launch, tf and Nav2's action, which skip under pip.
name: ROS

on: [push, pull_request]

permissions:
  contents: read

jobs:
  colcon:
    runs-on: ubuntu-latest
    timeout-minutes: 45
    strategy:
      fail-fast: false
      matrix:
        distro: [humble, jazzy]
    steps:
      - uses: actions/checkout@v4
      - name: Build
        run: docker build --build-arg ROS_DISTRO=${{ matrix.distro }} --tag moma_ros .
      - name: Check that the tests will not skip
        run: docker run --rm moma_ros python3 -c "import launch_ros, nav2_msgs, tf2_ros"
      # DDS multicasts, so the container gets no network. In test/, Python imports the built package.
      - name: Test
        run: >-
          docker run --rm --init --network none --shm-size 1g --workdir /ws/src/moma_ros/test
          moma_ros python3 -m pytest -ra
          test_launch_files.py
          nodes/test_beside_nav2.py
          nodes/test_goal_status.py
          nodes/test_monitor_node.py
          nodes/test_tf_poses.py
