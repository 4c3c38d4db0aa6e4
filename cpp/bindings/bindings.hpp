#pragma once

#include <pybind11/pybind11.h>

// Hands SciPy's BLAS and LAPACK to the core.
void install_scipy_backend();

// Each fills one submodule of pgl._core.
void bind_parts(pybind11::module_& module);
namespace pgl::admm {
void bind(pybind11::module_& module);
}
namespace pgl::compare {
void bind(pybind11::module_& module);
}
namespace pgl::data {
void bind(pybind11::module_& module);
}
namespace pgl::predict {
void bind(pybind11::module_& module);
}
namespace pgl::prepare {
void bind(pybind11::module_& module);
}
namespace pgl::fit {
void bind(pybind11::module_& module);
}
namespace pgl::groups {
void bind(pybind11::module_& module);
}
namespace pgl::screen {
void bind(pybind11::module_& module);
}
namespace pgl::series {
void bind(pybind11::module_& module);
}
