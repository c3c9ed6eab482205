cmake_minimum_required(VERSION 3.16)
project(thermostat CXX)

add_library(thermostat src/readings.cpp)
target_include_directories(thermostat PUBLIC include)
target_compile_features(thermostat PUBLIC cxx_std_17)
