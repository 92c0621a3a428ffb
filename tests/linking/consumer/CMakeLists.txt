# A Python package, in C alone, that finds fpde by its cmake.root entry point. .ci/package builds it.
cmake_minimum_required(VERSION 3.18...3.30)
project(consumer LANGUAGES C)

find_package(fpde CONFIG REQUIRED)

add_executable(channel_c ../../../examples/linking/channel.c)
target_link_libraries(channel_c PRIVATE fpde::fpde m)
set_target_properties(channel_c PROPERTIES INSTALL_RPATH_USE_LINK_PATH ON)
install(TARGETS channel_c DESTINATION ${SKBUILD_SCRIPTS_DIR})
