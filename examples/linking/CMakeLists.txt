# python export_plan.py && python export_lake.py
# cmake -B build -Dfpde_DIR="$(fpde --cmake-dir)" && cmake --build build
# build/channel_cpp && build/lake
cmake_minimum_required(VERSION 3.18...3.30)
project(channel LANGUAGES C CXX)

# With Fortran enabled first, the package also offers fpde::fortran.
include(CheckLanguage)
check_language(Fortran)
if(CMAKE_Fortran_COMPILER)
  enable_language(Fortran)
endif()

find_package(fpde 0.1 CONFIG REQUIRED)

add_executable(channel_cpp channel.cpp)
target_link_libraries(channel_cpp PRIVATE fpde::fpde)

add_executable(lake lake.cpp)
target_link_libraries(lake PRIVATE fpde::fpde)

add_executable(channel_c channel.c)
target_link_libraries(channel_c PRIVATE fpde::fpde $<$<BOOL:${UNIX}>:m>)

if(CMAKE_Fortran_COMPILER)
  add_executable(channel_fortran channel.f90)
  target_link_libraries(channel_fortran PRIVATE fpde::fortran)
endif()
