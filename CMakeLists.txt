# The library in cpp/, which needs no Python, and under pip the Python extension too.
cmake_minimum_required(VERSION 3.18...3.30)
project(fpde_python LANGUAGES CXX)

set(fpde_is_top_level OFF)
if(CMAKE_SOURCE_DIR STREQUAL PROJECT_SOURCE_DIR)
  set(fpde_is_top_level ON)
  if(NOT CMAKE_BUILD_TYPE AND NOT CMAKE_CONFIGURATION_TYPES)
    set(CMAKE_BUILD_TYPE Release CACHE STRING "Build type" FORCE)
  endif()
endif()

# The extension is built by pip, or by hand with -Dpybind11_DIR=...
if(NOT fpde_is_top_level OR NOT (SKBUILD OR DEFINED pybind11_DIR))
  add_subdirectory(cpp)
  return()
endif()

# The package carries the library, where fpde/_util/paths.py looks for it.
set(CMAKE_INSTALL_BINDIR fpde/bin)
set(CMAKE_INSTALL_LIBDIR fpde/lib)
set(CMAKE_INSTALL_INCLUDEDIR fpde/include)
add_subdirectory(cpp)

find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)

file(GLOB binding_sources CONFIGURE_DEPENDS cpp/bindings/*.cpp)
pybind11_add_module(_core NO_EXTRAS ${binding_sources})
target_link_libraries(_core PRIVATE fpde_objects)
target_include_directories(_core PRIVATE cpp/src)
fpde_set_options(_core)
if(MINGW)
  # Python does not look on the PATH for the compiler's own DLLs.
  target_link_options(_core PRIVATE -static)
endif()

install(TARGETS _core LIBRARY DESTINATION fpde)
