#pragma once

#include <pybind11/pybind11.h>

// Hands SciPy's BLAS and LAPACK to the core.
void install_scipy_backend();

// Each fills one submodule of pgl._core.
void bind_admm(pybind11::module_& module);
void bind_compare(pybind11::module_& module);
void bind_findings(pybind11::module_& module);
void bind_groups(pybind11::module_& module);
void bind_moments(pybind11::module_& module);
void bind_fit(pybind11::module_& module);
void bind_parts(pybind11::module_& module);
void bind_sparse(pybind11::module_& module);
