cmake_minimum_required(VERSION 3.18...3.30)
project(fpde VERSION 0.1.0 LANGUAGES CXX)

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES AND CMAKE_SOURCE_DIR STREQUAL PROJECT_SOURCE_DIR)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

find_package(Threads REQUIRED)

function(fpde_set_warnings target)
  target_compile_options(${target} PRIVATE -Wall -Wextra)
endfunction()

# Compiled once, for both the library and the Python extension.
add_library(fpde_objects OBJECT
  src/runtime.cpp
)
target_compile_features(fpde_objects PUBLIC cxx_std_17)
target_include_directories(fpde_objects PUBLIC include PRIVATE src)
target_link_libraries(fpde_objects PUBLIC Threads::Threads)
set_target_properties(fpde_objects PROPERTIES
  POSITION_INDEPENDENT_CODE ON
  CXX_VISIBILITY_PRESET hidden
  VISIBILITY_INLINES_HIDDEN ON
)
fpde_set_warnings(fpde_objects)
