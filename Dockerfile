# moma_ros in a colcon workspace, with what its tests need. CONTRIBUTING.md has the commands.
ARG ROS_DISTRO=jazzy
FROM ros:${ROS_DISTRO}-ros-base
SHELL ["/bin/bash", "-c"]
WORKDIR /ws

# The manifest alone comes first, so that a change to the code does not install all this again.
COPY package.xml src/moma_ros/
# rosdep takes CasADi from pip. MOMA_ROS_HEADLESS leaves out rviz and rqt.
# hadolint ignore=DL3008
RUN apt-get update \
    && apt-get install --yes --no-install-recommends python3-pip \
    && rosdep update --rosdistro "$ROS_DISTRO" \
    && DEBIAN_FRONTEND=noninteractive MOMA_ROS_HEADLESS=1 PIP_BREAK_SYSTEM_PACKAGES=1 \
        rosdep install --from-paths src --ignore-src --default-yes \
    && rm -rf /var/lib/apt/lists/*

COPY . src/moma_ros
RUN source "/opt/ros/$ROS_DISTRO/setup.bash" && colcon build

ENTRYPOINT ["/bin/bash", "-c", "source /ws/install/setup.bash && exec \"$@\"", "--"]
CMD ["bash"]
