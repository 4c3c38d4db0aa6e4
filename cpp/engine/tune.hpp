#pragma once
#include <cstdlib>
#include <cstdio>
#include <ctime>
inline double tune(const char* name, double value) { const char* s = std::getenv(name); return s ? std::atof(s) : value; }
#define DBG(...) do { if (std::getenv("DBG")) { std::fprintf(stderr, "[%.2f] ", 1e-6 * std::clock()); std::fprintf(stderr, __VA_ARGS__); std::fprintf(stderr, "\n"); } } while (0)
