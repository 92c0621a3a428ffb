# The Python extension. The core itself is the project in cpp/, which needs no Python.
cmake_minimum_required(VERSION 3.18...3.30)
project(fpde_python LANGUAGES CXX)

add_subdirectory(cpp)

find_package(Python REQUIRED COMPONENTS Interpreter Development.Module)
find_package(pybind11 CONFIG REQUIRED)

pybind11_add_module(_core NO_EXTRAS
  cpp/bindings/functions.cpp
  cpp/bindings/module.cpp
  cpp/bindings/runtime.cpp
  cpp/bindings/tensors.cpp
)
target_link_libraries(_core PRIVATE fpde_objects)
target_include_directories(_core PRIVATE cpp/src)
fpde_set_warnings(_core)

install(TARGETS _core LIBRARY DESTINATION fpde)
