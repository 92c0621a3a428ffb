cmake_minimum_required(VERSION 3.18...3.30)
project(fpde VERSION 0.1.0 LANGUAGES CXX)

if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES AND CMAKE_SOURCE_DIR STREQUAL PROJECT_SOURCE_DIR)
  set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
endif()

find_package(Threads REQUIRED)

include(cmake/compiler.cmake)

# Every folder but src/link is compiled once, for both the library and the Python extension.
file(GLOB_RECURSE core_sources RELATIVE ${PROJECT_SOURCE_DIR} CONFIGURE_DEPENDS src/*.cpp)
list(FILTER core_sources EXCLUDE REGEX "^src/link/")
add_library(fpde_objects OBJECT ${core_sources})
target_include_directories(fpde_objects PUBLIC include PRIVATE src)
target_link_libraries(fpde_objects PUBLIC Threads::Threads ${CMAKE_DL_LIBS})
fpde_set_options(fpde_objects FUSED)

# Only these files may use wider instructions; runtime.cpp asks the CPU before calling into them.
set_source_files_properties(src/kernels/avx2.cpp PROPERTIES COMPILE_OPTIONS "${avx2_options}")
set_source_files_properties(src/kernels/avx512.cpp PROPERTIES COMPILE_OPTIONS "${avx512_options}")

include(cmake/library.cmake)

option(FPDE_TESTS "Build the C++ tests, for CTest" OFF)
if(FPDE_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
