cmake_minimum_required(VERSION 3.21)
project(pomdp_planner_ros)

find_package(ament_cmake REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(action_msgs REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(std_msgs REQUIRED)

file(GLOB interfaces CONFIGURE_DEPENDS RELATIVE "${PROJECT_SOURCE_DIR}" msg/*.msg action/*.action)
rosidl_generate_interfaces(${PROJECT_NAME} ${interfaces}
  DEPENDENCIES action_msgs geometry_msgs std_msgs)

include(cmake/mend_wheel_targets.cmake)
mend_wheel_targets()

# pip installs the Python modules itself and takes only the generated files from this build.
option(INSTALL_PYTHON_MODULES "Install the Python modules beside the interfaces" ON)

# The ROS wheels lack these. The types that we use are generated there, under the same names.
# A copy that an earlier build of this package installed does not count as the real one.
set(lacking tf2_msgs nav2_msgs control_msgs)
if(NOT INSTALL_PYTHON_MODULES)
  # In a colcon workspace it would shadow a MAVROS that is installed later.
  list(APPEND lacking mavros_msgs)
endif()
include(ExternalProject)
foreach(package ${lacking})
  find_package(${package} QUIET)
  if(NOT ${package}_FOUND OR ${package}_VERSION VERSION_LESS 0.2)
    ExternalProject_Add(${package}_from_source
      SOURCE_DIR "${PROJECT_SOURCE_DIR}/cmake/${package}"
      INSTALL_DIR "${PROJECT_BINARY_DIR}/${package}_prefix"
      CMAKE_ARGS
        -DCMAKE_INSTALL_PREFIX=<INSTALL_DIR>
        -DCMAKE_BUILD_TYPE=${CMAKE_BUILD_TYPE}
        -DPython3_EXECUTABLE=${Python3_EXECUTABLE})
    install(DIRECTORY "${PROJECT_BINARY_DIR}/${package}_prefix/" DESTINATION .)
  endif()
endforeach()

if(INSTALL_PYTHON_MODULES)
  # rosidl has claimed ament_python_install_package for this name, so the files are copied.
  install(DIRECTORY ${PROJECT_NAME}/ DESTINATION "${PYTHON_INSTALL_DIR}/${PROJECT_NAME}"
    PATTERN __pycache__ EXCLUDE)
  install(PROGRAMS scripts/pomdp-planner DESTINATION bin)
endif()
file(GLOB nodes CONFIGURE_DEPENDS scripts/*_node)
install(PROGRAMS ${nodes} DESTINATION lib/${PROJECT_NAME})
install(DIRECTORY launch config DESTINATION share/${PROJECT_NAME} PATTERN __pycache__ EXCLUDE)

ament_export_dependencies(rosidl_default_runtime)
ament_package()
