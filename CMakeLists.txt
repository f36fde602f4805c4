# colcon builds this in a ROS workspace, and setup.py builds it for pip.
cmake_minimum_required(VERSION 3.20)
project(moma_ros)

option(MOMA_ROS_OPTIMISE_CPP "Optimise the message code that only C++ nodes call" ON)

# Every round passes through the generated conversions, and colcon's default is unoptimised.
if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
  set(CMAKE_BUILD_TYPE Release)
endif()

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(std_msgs REQUIRED)
find_package(service_msgs QUIET)  # Services use it from Iron on.

# The ROS from pip names include folders of the machine that built it, and CMake would stop on them.
foreach(package builtin_interfaces service_msgs std_msgs)
  set(target ${package}::${package}__rosidl_generator_py)
  if(TARGET ${target})
    get_target_property(folders ${target} INTERFACE_INCLUDE_DIRECTORIES)
    list(FILTER folders EXCLUDE REGEX "^/opt/python/|-NOTFOUND$")
    set_target_properties(${target} PROPERTIES INTERFACE_INCLUDE_DIRECTORIES "${folders}")
  endif()
endforeach()

file(GLOB messages RELATIVE "${PROJECT_SOURCE_DIR}" CONFIGURE_DEPENDS msg/*.msg srv/*.srv)
rosidl_generate_interfaces(${PROJECT_NAME} ${messages} DEPENDENCIES std_msgs)

if(CMAKE_UNITY_BUILD)
  # The messages' descriptions define the same static names, so they cannot share a file.
  get_target_property(descriptions ${PROJECT_NAME}__rosidl_generator_c SOURCES)
  list(FILTER descriptions INCLUDE REGEX "__description[.]c$")
  set_source_files_properties(${descriptions} PROPERTIES SKIP_UNITY_BUILD_INCLUSION ON)
endif()

if(NOT MOMA_ROS_OPTIMISE_CPP)
  foreach(support cpp fastrtps_cpp introspection_cpp)
    target_compile_options(${PROJECT_NAME}__rosidl_typesupport_${support} PRIVATE -O0)
  endforeach()
endif()

install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME}
  PATTERN "__pycache__" EXCLUDE PATTERN "*.pyc" EXCLUDE)
# `moma schema` reads this page.
install(FILES docs/keys.md DESTINATION share/${PROJECT_NAME}/docs)

# bin/ is on PATH, and lib/moma_ros/ is where `ros2 run` and launch look.
install(PROGRAMS scripts/moma DESTINATION bin)
install(PROGRAMS scripts/moma DESTINATION lib/${PROJECT_NAME})

if(BUILD_TESTING)
  find_package(ament_cmake_pytest REQUIRED)
  ament_add_pytest_test(pytest test TIMEOUT 3600 WORKING_DIRECTORY "${PROJECT_SOURCE_DIR}")
endif()

ament_export_dependencies(rosidl_default_runtime std_msgs)
ament_package()

# The generator has claimed ament_python_install_package for this name, and installs an empty
# __init__.py; since ament_cmake 2.8.7 it does so in ament_package(). Ours comes later and replaces
# it, but a copy is skipped when the two files' times are within a second, so the empty one goes.
ament_get_python_install_dir(python_dir)
if(NOT AMENT_CMAKE_SYMLINK_INSTALL)
  install(CODE "file(REMOVE
    \"\$ENV{DESTDIR}\${CMAKE_INSTALL_PREFIX}/${python_dir}/${PROJECT_NAME}/__init__.py\")")
endif()
install(DIRECTORY ${PROJECT_NAME} DESTINATION "${python_dir}"
  PATTERN "__pycache__" EXCLUDE PATTERN "*.pyc" EXCLUDE)
