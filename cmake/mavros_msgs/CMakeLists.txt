cmake_minimum_required(VERSION 3.21)
project(mavros_msgs)

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(std_msgs REQUIRED)

rosidl_generate_interfaces(${PROJECT_NAME} msg/PositionTarget.msg msg/State.msg
  DEPENDENCIES geometry_msgs std_msgs)

include(../mend_wheel_targets.cmake)
mend_wheel_targets()
ament_package()
