# SPDX-License-Identifier: GPL-3.0-or-later
cmake_minimum_required(VERSION 3.18)
project(gr-declip VERSION 2.1.0 LANGUAGES C CXX
        DESCRIPTION "Clipped OFDM for GNU Radio, with a receiver that restores the peaks")

option(DECLIP_GNURADIO "Build the blocks and the Python module, and not only the C core" ON)
option(DECLIP_TESTS "Build the core's tests" OFF)
option(DECLIP_UNITY "Compile the C++ in a few large files: quicker from nothing, but slower after an edit" ON)
option(DECLIP_WERROR "Treat warnings as errors" OFF)
set(DECLIP_SANITIZE "" CACHE STRING "Sanitizers to build with, such as address,undefined or thread")

if(NOT CMAKE_BUILD_TYPE)
  set(CMAKE_BUILD_TYPE Release)
endif()
set(CMAKE_C_STANDARD 11)
set(CMAKE_CXX_STANDARD 17)
set(CMAKE_POSITION_INDEPENDENT_CODE ON)
set(CMAKE_C_VISIBILITY_PRESET hidden)
set(CMAKE_CXX_VISIBILITY_PRESET hidden)
set(CMAKE_EXPORT_COMPILE_COMMANDS ON)

add_compile_options(-Wall $<$<COMPILE_LANGUAGE:C>:-Wextra> $<$<COMPILE_LANGUAGE:C>:-Wshadow>
                    $<$<BOOL:${DECLIP_WERROR}>:-Werror>)
if(DECLIP_SANITIZE)
  add_compile_options(-fsanitize=${DECLIP_SANITIZE} -fno-sanitize-recover=all -O1 -g1)
  add_link_options(-fsanitize=${DECLIP_SANITIZE})
endif()

# Nearly all of the C++'s build time goes into its headers, so each target reads them once: as one file, or precompiled.
function(share_headers target)
  if(DECLIP_UNITY)
    set_target_properties(${target} PROPERTIES UNITY_BUILD ON UNITY_BUILD_BATCH_SIZE 0)
    return()
  endif()
  foreach(header ${ARGN})
    target_precompile_headers(${target} PRIVATE "$<$<COMPILE_LANGUAGE:CXX>:<${header}$<ANGLE-R>>")
  endforeach()
endfunction()

include(GNUInstallDirs)
find_package(PkgConfig REQUIRED)
find_package(Threads REQUIRED)
find_package(Boost REQUIRED)
find_package(Eigen3 REQUIRED NO_MODULE)
find_package(ZLIB REQUIRED)
pkg_check_modules(FFTW REQUIRED IMPORTED_TARGET fftw3f>=3.3.8)
find_library(FFTW_THREADS fftw3f_threads HINTS ${FFTW_LIBRARY_DIRS} REQUIRED)
pkg_check_modules(VOLK REQUIRED IMPORTED_TARGET volk)

add_subdirectory(lib/core)
if(DECLIP_TESTS)
  enable_testing()
  add_subdirectory(lib/tests)
endif()

if(DECLIP_GNURADIO)
  # The first python3 on the PATH may be one that cannot import gnuradio. grcc's first line names one that can.
  if(NOT PYTHON_EXECUTABLE)
    find_program(GRCC grcc REQUIRED)
    file(STRINGS ${GRCC} shebang LIMIT_COUNT 1)
    string(REGEX MATCH "[^ !]*python[0-9.]*" interpreter "${shebang}")
    find_program(PYTHON_EXECUTABLE NAMES ${interpreter} python3 REQUIRED)
  endif()
  find_package(Gnuradio 3.10 REQUIRED COMPONENTS blocks fft filter analog digital)
  find_package(pybind11 REQUIRED)

  add_subdirectory(lib/blocks)
  add_subdirectory(python)
  add_subdirectory(apps)
  install(DIRECTORY grc/ DESTINATION ${CMAKE_INSTALL_DATADIR}/gnuradio/grc/blocks)
  install(DIRECTORY examples DESTINATION ${CMAKE_INSTALL_DATADIR}/gr-declip PATTERN *.py EXCLUDE)
  install(DIRECTORY docs DESTINATION ${CMAKE_INSTALL_DOCDIR})
  # The manual links to the examples as they lie in the sources.
  file(RELATIVE_PATH examples_from_docs ${CMAKE_INSTALL_FULL_DOCDIR} ${CMAKE_INSTALL_FULL_DATADIR}/gr-declip/examples)
  file(MAKE_DIRECTORY ${PROJECT_BINARY_DIR}/installed)
  file(CREATE_LINK ${examples_from_docs} ${PROJECT_BINARY_DIR}/installed/examples SYMBOLIC)
  install(FILES README.md MANIFEST.yml LICENSE ${PROJECT_BINARY_DIR}/installed/examples
          DESTINATION ${CMAKE_INSTALL_DOCDIR})
endif()

set(CPACK_GENERATOR DEB)
set(CPACK_PACKAGING_INSTALL_PREFIX ${CMAKE_INSTALL_PREFIX})
set(CPACK_PACKAGE_CONTACT "The gr-declip authors")
set(CPACK_STRIP_FILES ON)
set(CPACK_DEBIAN_FILE_NAME DEB-DEFAULT)
set(CPACK_DEBIAN_PACKAGE_SECTION hamradio)
set(CPACK_DEBIAN_PACKAGE_DESCRIPTION "Blocks, live PAPR and error-rate sinks, a modem, lessons and a C library.")
set(CPACK_DEBIAN_PACKAGE_SHLIBDEPS ON)
string(JOIN ", " CPACK_DEBIAN_PACKAGE_DEPENDS "gnuradio (>= 3.10)" python${PYTHON_VERSION_MAJOR}.${PYTHON_VERSION_MINOR}
       python3-numpy python3-pyqt5 python3-pyqtgraph python3-matplotlib python3-tqdm gir1.2-gtk-3.0 python3-gi-cairo
       fonts-dejavu-core)
set(CPACK_DEBIAN_PACKAGE_SUGGESTS "python3-scipy, python3-sklearn, python3-cvxopt, python3-distributed, libliquid1")
set(CPACK_DEBIAN_PACKAGE_CONTROL_EXTRA ${PROJECT_SOURCE_DIR}/apps/prerm)
include(CPack)
