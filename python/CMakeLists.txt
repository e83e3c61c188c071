# SPDX-License-Identifier: GPL-3.0-or-later
# The build tree holds a working package too: build/python/gnuradio/declip, linked to the sources.
set(package ${CMAKE_CURRENT_BINARY_DIR}/gnuradio/declip)
file(MAKE_DIRECTORY ${package})
file(GLOB entries CONFIGURE_DEPENDS RELATIVE ${CMAKE_CURRENT_SOURCE_DIR}/declip declip/*)
list(REMOVE_ITEM entries bindings __pycache__)
foreach(entry ${entries})
  file(CREATE_LINK ${CMAKE_CURRENT_SOURCE_DIR}/declip/${entry} ${package}/${entry} SYMBOLIC)
endforeach()

file(GLOB sources CONFIGURE_DEPENDS declip/bindings/*.cc)
pybind11_add_module(_native NO_EXTRAS ${sources} ${PROJECT_SOURCE_DIR}/lib/bench/baselines.c)
target_include_directories(_native PRIVATE ${PROJECT_SOURCE_DIR}/lib)
target_link_libraries(_native PRIVATE gnuradio-declip gnuradio::gnuradio-fft PkgConfig::FFTW)
target_compile_options(_native PRIVATE "$<$<COMPILE_LANGUAGE:CXX>:${quick_to_compile}>")
share_headers(_native gnuradio/sync_block.h pybind11/complex.h pybind11/numpy.h pybind11/stl.h)

# conda-forge's GNU Radio blanks two parts of pybind11's ABI tag, and only modules with the same tag share classes.
file(STRINGS ${Gnuradio_DIR}/GrPybind.cmake blanked_tag REGEX "PYBIND11_BUILD_ABI=\"\"")
if(blanked_tag)
  target_compile_definitions(_native PRIVATE PYBIND11_COMPILER_TYPE="" PYBIND11_BUILD_ABI="")
endif()

# Where under the prefix this interpreter looks for packages.
execute_process(COMMAND ${PYTHON_EXECUTABLE} -I -c "
import os, site, sys
prefix = os.path.join(sys.argv[1], 'lib', '')
searched = [path for path in site.getsitepackages() if path.startswith(prefix)]
usual = prefix + 'python%d.%d/site-packages' % sys.version_info[:2]
print(os.path.relpath((searched + [usual])[0], sys.argv[1]), end='')" ${CMAKE_INSTALL_PREFIX}
                OUTPUT_VARIABLE site_packages)
if(DECLIP_PYTHON_DIR)
  set(site_packages ${DECLIP_PYTHON_DIR})
endif()
set(site_packages ${site_packages} PARENT_SCOPE)

set(destination ${site_packages}/gnuradio/declip)
file(RELATIVE_PATH libraries ${CMAKE_INSTALL_PREFIX}/${destination} ${CMAKE_INSTALL_FULL_LIBDIR})
set_target_properties(_native PROPERTIES LIBRARY_OUTPUT_DIRECTORY ${package}
                                         INSTALL_RPATH ${own_folder}/${libraries})
install(TARGETS _native DESTINATION ${destination})
install(DIRECTORY declip/ DESTINATION ${destination} PATTERN bindings EXCLUDE PATTERN __pycache__ EXCLUDE)
