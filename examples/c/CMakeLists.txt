# SPDX-License-Identifier: GPL-3.0-or-later
cmake_minimum_required(VERSION 3.18)
project(declip_examples C)

find_package(declip 2 REQUIRED)
foreach(example clip_and_recover send_and_receive)
  add_executable(${example} ${example}.c)
  target_link_libraries(${example} declip::declip)
endforeach()
