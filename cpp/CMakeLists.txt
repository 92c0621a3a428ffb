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
file(GLOB core_sources CONFIGURE_DEPENDS src/*.cpp)
add_library(fpde_objects OBJECT ${core_sources} src/kernels/baseline.cpp)
target_compile_features(fpde_objects PUBLIC cxx_std_17)
target_include_directories(fpde_objects PUBLIC include PRIVATE src)
target_link_libraries(fpde_objects PUBLIC Threads::Threads)
set_target_properties(fpde_objects PROPERTIES
  POSITION_INDEPENDENT_CODE ON
  CXX_VISIBILITY_PRESET hidden
  VISIBILITY_INLINES_HIDDEN ON
)
fpde_set_warnings(fpde_objects)

# Only these files may use wider instructions; runtime.cpp asks the CPU before calling into them.
# The compiler is asked for its target, which CMAKE_SYSTEM_PROCESSOR misses in some cross builds.
include(CheckCXXSymbolExists)
check_cxx_symbol_exists(__x86_64__ "" FPDE_TARGET_X86_64)
check_cxx_symbol_exists(__aarch64__ "" FPDE_TARGET_AARCH64)
if(FPDE_TARGET_X86_64)
  target_sources(fpde_objects PRIVATE src/kernels/avx2.cpp src/kernels/avx512.cpp)
  target_compile_definitions(fpde_objects PRIVATE FPDE_X86_KERNELS)
  set_source_files_properties(src/kernels/avx2.cpp PROPERTIES COMPILE_OPTIONS "-mavx2;-mfma")
  set_source_files_properties(src/kernels/avx512.cpp PROPERTIES COMPILE_OPTIONS "-mavx512f;-mfma")
elseif(FPDE_TARGET_AARCH64)
  target_sources(fpde_objects PRIVATE src/kernels/neon.cpp)
  target_compile_definitions(fpde_objects PRIVATE FPDE_NEON_KERNELS)
endif()
# Fused multiply-adds are wanted, and some compilers form them only when asked.
target_compile_options(fpde_objects PRIVATE -ffp-contract=fast)
# The kernels are unrolled by hand: -O3 only doubles the time that they take to compile.
target_compile_options(fpde_objects PRIVATE $<$<CONFIG:Release>:-O2>)

include(cmake/library.cmake)

option(FPDE_TESTS "Build the C++ tests, for CTest" OFF)
if(FPDE_TESTS)
  enable_testing()
  add_subdirectory(tests)
endif()
