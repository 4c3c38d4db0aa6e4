"""The libraries that are imported on first use, and how to get one that is missing."""

import importlib
from typing import Any

# The optional ones by import name: the distribution, and the extra of pyproject.toml that has it.
_SOURCES = {
    "anndata": ("anndata", "all"),
    "h5py": ("h5py", "all"),
    "matplotlib": ("matplotlib", "plot"),
    "plotly": ("plotly", "plot"),
    "pymatreader": ("pymatreader", "all"),
    "pyreadstat": ("pyreadstat", "all"),
    "python_calamine": ("python-calamine", "all"),
    "sklearn": ("scikit-learn", "sklearn"),
}


def require(module: str, purpose: str) -> Any:
    """Import a module, or raise ImportError with the command that installs it."""
    library = module.partition(".")[0]
    try:
        importlib.import_module(library)
    except ModuleNotFoundError as error:
        if error.name != library:  # It is there but broken, and installing it would not help.
            raise
        distribution, extra = _SOURCES.get(library, (library, None))
        target = f".[{extra}]" if extra else "."
        raise ModuleNotFoundError(
            f"{purpose} needs {distribution}. Run: pip install {distribution} "
            f'(or, from a clone of pgl: pip install "{target}")',
            name=library,
        ) from None
    return importlib.import_module(module)
