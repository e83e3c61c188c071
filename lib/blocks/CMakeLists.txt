# SPDX-License-Identifier: GPL-3.0-or-later
# How an installed library names the folder that it is in.
set(own_folder $<IF:$<PLATFORM_ID:Darwin>,@loader_path,$ORIGIN>)
set(own_folder ${own_folder} PARENT_SCOPE)

# The work is in the core, so the blocks and the bindings are compiled for a quick build. GCC then has fewer
# functions to emit and fewer lifetimes to track.
set(quick_to_compile -Og)
if(CMAKE_CXX_COMPILER_ID STREQUAL GNU)
  list(APPEND quick_to_compile -finline-functions-called-once -fstack-reuse=none -fno-lifetime-dse)
endif()
set(quick_to_compile ${quick_to_compile} PARENT_SCOPE)

file(GLOB sources CONFIGURE_DEPENDS *.cc)
add_library(gnuradio-declip SHARED ${sources})
target_link_libraries(gnuradio-declip PUBLIC declip gnuradio::gnuradio-runtime gnuradio::gnuradio-digital
                                      PRIVATE ${FFTW_THREADS} PkgConfig::FFTW gnuradio::gnuradio-fft)
target_compile_options(gnuradio-declip PRIVATE ${quick_to_compile})
share_headers(gnuradio-declip gnuradio/sync_block.h gnuradio/io_signature.h)
set_target_properties(gnuradio-declip PROPERTIES VERSION ${PROJECT_VERSION} SOVERSION ${PROJECT_VERSION_MAJOR}
                                                 INSTALL_RPATH ${own_folder})

install(TARGETS gnuradio-declip)
install(DIRECTORY ${PROJECT_SOURCE_DIR}/include/gnuradio TYPE INCLUDE)
