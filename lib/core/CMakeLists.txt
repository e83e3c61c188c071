# SPDX-License-Identifier: GPL-3.0-or-later
file(GLOB_RECURSE sources CONFIGURE_DEPENDS *.c *.cc)
list(FILTER sources EXCLUDE REGEX "kernel_set.c$")
add_library(declip SHARED ${sources})
add_library(declip::declip ALIAS declip)

# Non-finite values are screened where they enter, so complex products need not check for them.
set(math_options -fno-math-errno -fno-trapping-math $<$<C_COMPILER_ID:GNU>:-fcx-limited-range>)

# The kernels are long chains of dependent steps, which GCC does not interleave on x86 unless it is asked to.
if(DECLIP_SANITIZE)
  set(tuning -O1)
elseif(CMAKE_C_COMPILER_ID STREQUAL GNU)
  set(tuning -fschedule-insns -fsched-pressure)
endif()

# Sanitized kernels are slow to compile, so leave out the sets that would not run. Threads behave alike on all of them.
set(most_lanes 16)
if(DECLIP_SANITIZE STREQUAL thread)
  set(most_lanes 4)
elseif(DECLIP_SANITIZE)
  include(CheckCSourceRuns)
  check_c_source_runs("int main(void) { return !__builtin_cpu_supports(\"avx512f\"); }" RUNS_AVX512)
  if(NOT RUNS_AVX512)
    set(most_lanes 8)
  endif()
endif()

# CPU-specific flags go on these objects alone. kernels/dispatch.c picks one at run time.
function(add_kernel_set name lanes)
  if(lanes GREATER most_lanes)
    return()
  endif()
  add_library(kernels_${name} OBJECT kernels/kernel_set.c)
  target_include_directories(kernels_${name} PRIVATE . ${PROJECT_SOURCE_DIR}/include)
  target_compile_definitions(kernels_${name} PRIVATE KERNEL_SET=${name} LANES=${lanes})
  target_compile_options(kernels_${name} PRIVATE ${math_options} -ffp-contract=fast ${tuning} ${ARGN})
  target_sources(declip PRIVATE $<TARGET_OBJECTS:kernels_${name}>)
  set_property(GLOBAL APPEND PROPERTY DECLIP_KERNEL_OBJECTS $<TARGET_OBJECTS:kernels_${name}>)
endfunction()

add_kernel_set(plain 1)
if(CMAKE_SYSTEM_PROCESSOR MATCHES "x86_64|AMD64" AND CMAKE_SIZEOF_VOID_P EQUAL 8)
  add_kernel_set(sse2 4)
  add_kernel_set(avx2 8 -mavx2 -mfma)
  add_kernel_set(avx512 16 -mavx512f -mavx512dq -mavx2 -mfma)
elseif(CMAKE_SYSTEM_PROCESSOR MATCHES "aarch64|arm64" AND CMAKE_SIZEOF_VOID_P EQUAL 8)
  add_kernel_set(neon 4)
endif()

target_include_directories(declip PRIVATE . PUBLIC $<BUILD_INTERFACE:${PROJECT_SOURCE_DIR}/include>
                                                   $<INSTALL_INTERFACE:${CMAKE_INSTALL_INCLUDEDIR}>)
target_compile_definitions(declip PRIVATE _GNU_SOURCE DECLIP_VERSION="${PROJECT_VERSION}" MOST_LANES=${most_lanes})
target_compile_options(declip PRIVATE ${math_options})
target_precompile_headers(declip PRIVATE $<$<COMPILE_LANGUAGE:C>:${CMAKE_CURRENT_SOURCE_DIR}/support/numeric.h>)
# Boost's and Eigen's templates are slow to optimise and instrument, and more of either gains nothing here.
set_source_files_properties(meters/interval.cc PROPERTIES COMPILE_OPTIONS -O0)
set_source_files_properties(support/dense.cc PROPERTIES COMPILE_OPTIONS "-O1;-fno-sanitize=undefined")
if(FFTW_VERSION VERSION_GREATER_EQUAL 3.3.9)
  set_source_files_properties(support/fft.c PROPERTIES COMPILE_DEFINITIONS HAVE_FFTW_PLANNER_NTHREADS)
endif()
target_link_libraries(declip PRIVATE ${FFTW_THREADS} PkgConfig::FFTW PkgConfig::VOLK Eigen3::Eigen Boost::boost
                                     ZLIB::ZLIB Threads::Threads m)
set_target_properties(declip PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR})

install(TARGETS declip EXPORT declip)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/include/declip TYPE INCLUDE)

include(CMakePackageConfigHelpers)
set(package_dir ${CMAKE_INSTALL_LIBDIR}/cmake/declip)
# The major version follows the structs' layouts. Sources written for an older one still build.
write_basic_package_version_file(declipConfigVersion.cmake COMPATIBILITY AnyNewerVersion)
install(EXPORT declip NAMESPACE declip:: FILE declipConfig.cmake DESTINATION ${package_dir})
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/declipConfigVersion.cmake DESTINATION ${package_dir})

file(RELATIVE_PATH headers_from_pc ${CMAKE_INSTALL_FULL_LIBDIR}/pkgconfig ${CMAKE_INSTALL_FULL_INCLUDEDIR})
configure_file(declip.pc.in declip.pc @ONLY)
install(FILES ${CMAKE_CURRENT_BINARY_DIR}/declip.pc DESTINATION ${CMAKE_INSTALL_LIBDIR}/pkgconfig)
