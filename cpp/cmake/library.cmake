# The target fpde::fpde, and its install rules.
option(FPDE_STATIC "Build libfpde as a static library" OFF)
option(FPDE_INSTALL "Add install rules for libfpde, its headers and its CMake package" ON)

include(GNUInstallDirs)

if(FPDE_STATIC)
  add_library(fpde STATIC)
else()
  add_library(fpde SHARED)
endif()
add_library(fpde::fpde ALIAS fpde)

file(GLOB link_sources CONFIGURE_DEPENDS src/link/*.cpp)
target_sources(fpde PRIVATE $<TARGET_OBJECTS:fpde_objects> ${link_sources})
target_include_directories(fpde
  PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include> $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>
  PRIVATE src
)
target_link_libraries(fpde PRIVATE Threads::Threads ${CMAKE_DL_LIBS})
# Loads are summed as NumPy sums them, without fused multiply-adds, to give Python's bits.
fpde_set_options(fpde)
target_compile_definitions(fpde PRIVATE FPDE_VERSION="${PROJECT_VERSION}")

include(${CMAKE_CURRENT_LIST_DIR}/fortran.cmake)
fpde_add_fortran_module("${PROJECT_SOURCE_DIR}/include")

if(NOT FPDE_STATIC AND WIN32)
  foreach(target fpde fpde_objects)
    target_compile_definitions(${target} PRIVATE FPDE_EXPORTS)
  endforeach()
endif()
if(NOT FPDE_STATIC AND CMAKE_EXECUTABLE_FORMAT STREQUAL "ELF")
  # nodelete: the pool's threads live on, so dlclose must leave their code in place.
  target_link_options(fpde PRIVATE
    "LINKER:--version-script=${CMAKE_CURRENT_LIST_DIR}/exports.map" "LINKER:-z,nodelete"
  )
endif()
if(NOT SKBUILD) # a wheel cannot hold symbolic links
  set_target_properties(fpde PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION 0)
endif()

if(FPDE_INSTALL)
  include(CMakePackageConfigHelpers)
  set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/fpde)
  configure_package_config_file(cmake/fpdeConfig.cmake.in fpdeConfig.cmake
    INSTALL_DESTINATION ${package_dir}
  )
  write_basic_package_version_file(fpdeConfigVersion.cmake COMPATIBILITY SameMajorVersion)
  install(TARGETS fpde EXPORT fpdeTargets)
  install(DIRECTORY include/ TYPE INCLUDE)
  install(EXPORT fpdeTargets NAMESPACE fpde:: DESTINATION ${package_dir})
  install(
    FILES ${PROJECT_BINARY_DIR}/fpdeConfig.cmake ${PROJECT_BINARY_DIR}/fpdeConfigVersion.cmake
      cmake/fortran.cmake
    DESTINATION ${package_dir}
  )
endif()
