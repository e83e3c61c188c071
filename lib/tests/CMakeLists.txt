# SPDX-License-Identifier: GPL-3.0-or-later
find_package(Boost REQUIRED COMPONENTS unit_test_framework)

file(GLOB sources CONFIGURE_DEPENDS test_*.cc)
if(DECLIP_SANITIZE STREQUAL thread)
  set(sources test_main.cc test_threads.cc)
elseif(DECLIP_SANITIZE)
  list(FILTER sources EXCLUDE REGEX test_allocation.cc) # it replaces malloc, as the sanitizers do
endif()
add_executable(test_core ${sources})
target_include_directories(test_core PRIVATE ..)
target_compile_options(test_core PRIVATE -O0)
target_link_libraries(test_core declip Boost::unit_test_framework Threads::Threads ZLIB::ZLIB)
share_headers(test_core boost/test/unit_test.hpp)

if(DECLIP_SANITIZE STREQUAL thread)
  # ThreadSanitizer needs its address ranges free, which a randomised layout does not promise.
  add_test(NAME threads COMMAND setarch ${CMAKE_SYSTEM_PROCESSOR} -R $<TARGET_FILE:test_core> --run_test=threads)
  return()
endif()

add_test(NAME core COMMAND test_core --report_level=short)
add_test(NAME core_on_plain_kernels COMMAND test_core --report_level=short)
set_tests_properties(core_on_plain_kernels PROPERTIES ENVIRONMENT DECLIP_KERNELS=plain)

# The Python tests load this SoapySDR driver in place of a radio.
if(DECLIP_GNURADIO)
  pkg_check_modules(SOAPY REQUIRED IMPORTED_TARGET SoapySDR)
  add_library(stand_in_radio MODULE stand_in_radio/driver.cc)
  target_compile_options(stand_in_radio PRIVATE -O1)
  target_link_libraries(stand_in_radio PkgConfig::SOAPY)
  set_target_properties(stand_in_radio PROPERTIES LIBRARY_OUTPUT_DIRECTORY stand_in_radio)
endif()

set(core ${PROJECT_SOURCE_DIR}/lib/core)
get_property(kernel_objects GLOBAL PROPERTY DECLIP_KERNEL_OBJECTS)

# It forges headers with the sender's own parts, which the library does not export.
add_executable(fuzz_receiver fuzz/fuzz_receiver.c fuzz/splices.c $<TARGET_OBJECTS:declip> ${kernel_objects})
target_include_directories(fuzz_receiver PRIVATE ${core} ${PROJECT_SOURCE_DIR}/include)
target_compile_definitions(fuzz_receiver PRIVATE _GNU_SOURCE)
target_link_libraries(fuzz_receiver $<TARGET_PROPERTY:declip,LINK_LIBRARIES>)
add_test(NAME fuzz COMMAND fuzz_receiver 54)

set(kernel_test_sources ${CMAKE_CURRENT_SOURCE_DIR}/kernels.c ${core}/kernels/dispatch.c ${core}/support/error.c
                        ${core}/plan/constellation.c ${core}/plan/lattice.c)
add_executable(test_kernels ${kernel_test_sources} ${kernel_objects})
target_include_directories(test_kernels PRIVATE ${core} ${PROJECT_SOURCE_DIR}/include)
target_compile_definitions(test_kernels PRIVATE $<TARGET_PROPERTY:declip,COMPILE_DEFINITIONS>)
target_link_libraries(test_kernels m)
add_test(NAME kernels COMMAND test_kernels)

find_program(CROSS_COMPILER aarch64-linux-gnu-gcc)
find_program(QEMU qemu-aarch64)
if(CROSS_COMPILER AND QEMU AND NOT DECLIP_SANITIZE)
  set(cross ${CROSS_COMPILER} -O2 -Wall -Werror -I${core} -I${PROJECT_SOURCE_DIR}/include)
  file(GLOB kernel_files ${core}/kernels/*)
  add_custom_command(OUTPUT test_kernels_aarch64
                     COMMAND ${cross} -DKERNEL_SET=neon -DLANES=4 -c ${core}/kernels/kernel_set.c -o neon.o
                     COMMAND ${cross} -DKERNEL_SET=plain -DLANES=1 -c ${core}/kernels/kernel_set.c -o plain.o
                     COMMAND ${cross} -static ${kernel_test_sources} neon.o plain.o -lm -o test_kernels_aarch64
                     DEPENDS ${kernel_files} ${kernel_test_sources})
  add_custom_target(cross_kernels ALL DEPENDS test_kernels_aarch64)
  add_test(NAME kernels_on_aarch64 COMMAND ${QEMU} test_kernels_aarch64 neon)
endif()
