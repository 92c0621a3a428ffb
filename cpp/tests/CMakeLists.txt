add_executable(core_tests core_tests.cpp)
target_link_libraries(core_tests PRIVATE fpde_objects)

# It calls the library's internals, which a shared library hides.
add_executable(plan_file_fuzz plan_file_fuzz.cpp ../src/link/envelope.cpp)
target_link_libraries(plan_file_fuzz PRIVATE fpde::fpde)

foreach(target core_tests plan_file_fuzz)
  target_include_directories(${target} PRIVATE ../src)
  fpde_set_options(${target})
endforeach()

set(levels baseline)
if(FPDE_X86_64_TARGET)
  list(APPEND levels avx2 avx512)
elseif(FPDE_AARCH64_TARGET)
  list(APPEND levels neon)
endif()

# A level that the CPU lacks is skipped.
foreach(level IN LISTS levels)
  foreach(test real_products complex_products solves contractions wide_indices refusals)
    add_test(NAME ${level}.${test} COMMAND core_tests ${test})
    set_tests_properties(${level}.${test} PROPERTIES
      ENVIRONMENT FPDE_ISA=${level} SKIP_RETURN_CODE 77
    )
  endforeach()
endforeach()

add_test(NAME baseline.blas COMMAND core_tests blas)
set_tests_properties(baseline.blas PROPERTIES ENVIRONMENT FPDE_ISA=baseline)

add_test(NAME passing_threads COMMAND core_tests passing_threads)

file(GLOB plans CONFIGURE_DEPENDS ${PROJECT_SOURCE_DIR}/../tests/linking/version*.plan)
foreach(plan IN LISTS plans)
  get_filename_component(version ${plan} NAME_WE)
  add_test(NAME plan_file_fuzz.${version} COMMAND plan_file_fuzz ${plan})
endforeach()
