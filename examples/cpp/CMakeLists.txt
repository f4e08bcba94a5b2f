cmake_minimum_required(VERSION 3.22)
project(convolve LANGUAGES CXX)

find_package(qttparquet REQUIRED)
add_executable(convolve convolve.cpp)
target_link_libraries(convolve PRIVATE qttparquet::qttparquet)
