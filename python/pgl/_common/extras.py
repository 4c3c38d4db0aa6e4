"""The libraries that only some parts need, and how to get one that is missing."""

import importlib
from typing import Any

# Import name: the distribution, and an extra of pyproject.toml that has it.
_SOURCES = {
    "anndata": ("anndata", "cli"),
    "h5py": ("h5py", "cli"),
    "joblib": ("joblib", "analysis"),
    "matplotlib": ("matplotlib", "plot"),
    "networkx": ("networkx", "export"),
    "pandas": ("pandas", "export"),
    "plotly": ("plotly", "interactive"),
    "pyarrow": ("pyarrow", "cli"),
    "pymatreader": ("pymatreader", "cli"),
    "pyreadstat": ("pyreadstat", "cli"),
    "python_calamine": ("python-calamine", "cli"),
    "sklearn": ("scikit-learn", "sklearn"),
    "threadpoolctl": ("threadpoolctl", "analysis"),
}


def require(module: str, purpose: str) -> Any:
    """Import a module, or raise ImportError with the command that installs it."""
    library = module.partition(".")[0]
    try:
        importlib.import_module(library)
    except ModuleNotFoundError as error:
        if error.name != library:  # It is there but broken, and installing it would not help.
            raise
        distribution, extra = _SOURCES[library]
        raise ModuleNotFoundError(
            f"{purpose} needs {distribution}. Run: pip install {distribution} "
            f'(or, from a clone of pgl: pip install ".[{extra}]")',
            name=library,
        ) from None
    return importlib.import_module(module)
