# A project that builds fpde as part of itself, with options that would remove its checks for NaN.
# .ci/package builds and runs it.
cmake_minimum_required(VERSION 3.18...3.30)
project(embedded LANGUAGES CXX)

add_compile_options(-Ofast -ffast-math)
add_link_options(-Ofast -ffast-math)

get_filename_component(repository ../../.. ABSOLUTE)
include(FetchContent)
FetchContent_Declare(fpde SOURCE_DIR ${repository})
FetchContent_MakeAvailable(fpde)

add_executable(channel_cpp ${repository}/examples/linking/channel.cpp)
target_link_libraries(channel_cpp PRIVATE fpde::fpde)

# Linked without those options, so that only the library could make tiny numbers flush to 0.
add_executable(exact_arithmetic exact_arithmetic.cpp)
target_link_libraries(exact_arithmetic PRIVATE fpde::fpde)
set_target_properties(exact_arithmetic PROPERTIES LINK_OPTIONS "")
