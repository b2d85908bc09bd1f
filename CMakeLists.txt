cmake_minimum_required(VERSION 3.21)
project(rcp_planner)

option(RCP_PLANNER_MESSAGES_ONLY "Build only the message bindings, for a pip install" OFF)

find_package(ament_cmake REQUIRED)
find_package(ament_cmake_python REQUIRED)
find_package(rosidl_default_generators REQUIRED)
find_package(builtin_interfaces REQUIRED)
find_package(geometry_msgs REQUIRED)
find_package(std_msgs REQUIRED)

file(GLOB messages CONFIGURE_DEPENDS RELATIVE "${CMAKE_CURRENT_SOURCE_DIR}" msg/*.msg)
rosidl_generate_interfaces(${PROJECT_NAME} ${messages}
  DEPENDENCIES builtin_interfaces geometry_msgs std_msgs)
include(resource/wheel_includes.cmake)
ament_export_dependencies(rosidl_default_runtime)

if(NOT RCP_PLANNER_MESSAGES_ONLY)
  # The generated messages are already a Python package of this name, and
  # ament_python_install_package cannot be called twice for one name.
  install(DIRECTORY ${PROJECT_NAME}/ DESTINATION "${PYTHON_INSTALL_DIR}/${PROJECT_NAME}"
    PATTERN __pycache__ EXCLUDE PATTERN "*.pyc" EXCLUDE)
  install(DIRECTORY config launch DESTINATION share/${PROJECT_NAME}
    PATTERN __pycache__ EXCLUDE PATTERN "*.pyc" EXCLUDE)

  function(add_script name module arguments)
    configure_file(resource/script.py.in "scripts/${name}" @ONLY
      FILE_PERMISSIONS OWNER_READ OWNER_WRITE OWNER_EXECUTE GROUP_READ GROUP_EXECUTE
        WORLD_READ WORLD_EXECUTE)
    install(PROGRAMS "${CMAKE_CURRENT_BINARY_DIR}/scripts/${name}" DESTINATION lib/${PROJECT_NAME})
  endfunction()
  foreach(node calibrator planner predictor safety_filter simulator)
    add_script(${node} nodes.main "\"${node}\"")
  endforeach()
  add_script(rcp-planner cli.main "")
  install(PROGRAMS "${CMAKE_CURRENT_BINARY_DIR}/scripts/rcp-planner" DESTINATION bin)

  if(BUILD_TESTING)
    find_package(ament_cmake_pytest REQUIRED)
    ament_add_pytest_test(pytest test TIMEOUT 1800)
  endif()
endif()

ament_package()
