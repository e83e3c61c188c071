# SPDX-License-Identifier: GPL-3.0-or-later
# One launcher for the build tree, and one to install.
set(packages_from_bin ../python)
configure_file(gr_declip.in gr_declip @ONLY)

file(RELATIVE_PATH packages_from_bin ${CMAKE_INSTALL_FULL_BINDIR} ${CMAKE_INSTALL_PREFIX}/${site_packages})
configure_file(gr_declip.in installed/gr_declip @ONLY)
install(PROGRAMS ${CMAKE_CURRENT_BINARY_DIR}/installed/gr_declip TYPE BIN)
install(FILES gr_declip.1 DESTINATION ${CMAKE_INSTALL_MANDIR}/man1)
