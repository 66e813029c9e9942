cmake_minimum_required(VERSION 3.21)
project(control_msgs)

set(needed action_msgs builtin_interfaces std_msgs trajectory_msgs)
foreach(package ament_cmake rosidl_default_generators ${needed})
  find_package(${package} REQUIRED)
endforeach()

file(GLOB interfaces CONFIGURE_DEPENDS RELATIVE "${PROJECT_SOURCE_DIR}"
  msg/*.msg action/*.action)
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces} DEPENDENCIES ${needed})

include(../mend_wheel_targets.cmake)
mend_wheel_targets()
ament_package()
