cmake_minimum_required(VERSION 3.13)
project(consumer C)

find_package(PkgConfig REQUIRED)
pkg_check_modules(TSCSP REQUIRED IMPORTED_TARGET tscsp)

add_executable(consumer consumer.c)
target_compile_definitions(consumer PRIVATE LINKED)
target_link_libraries(consumer PkgConfig::TSCSP)
