# SPDX-License-Identifier: GPL-3.0-or-later
cmake_minimum_required(VERSION 3.18)
project(clip_and_recover C)

find_package(declip 1 REQUIRED)
add_executable(clip_and_recover clip_and_recover.c)
target_link_libraries(clip_and_recover declip::declip)
