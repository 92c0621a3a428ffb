# A project that builds fpde as part of itself. .ci/package builds and runs it.
cmake_minimum_required(VERSION 3.18...3.30)
project(embedded LANGUAGES CXX)

get_filename_component(repository ../../.. ABSOLUTE)
include(FetchContent)
FetchContent_Declare(fpde SOURCE_DIR ${repository})
FetchContent_MakeAvailable(fpde)

add_executable(channel_cpp ${repository}/examples/linking/channel.cpp)
target_link_libraries(channel_cpp PRIVATE fpde::fpde)
