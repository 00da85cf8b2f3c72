cmake_minimum_required(VERSION 3.16)
project(ifsfast_examples C)
find_package(ifsfast REQUIRED)

add_executable(fern fern.c)
target_link_libraries(fern PRIVATE ifsfast::ifsfast)

add_executable(callbacks callbacks.c)
target_link_libraries(callbacks PRIVATE ifsfast::ifsfast_static)
