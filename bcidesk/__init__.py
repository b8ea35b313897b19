"""A desktop brain-computer-interface workbench.

Public, and kept working in later releases: `read_raw`, `load_model`, `decode`, `Trial` and `BcideskError` here, the
paradigm interface and the scikit-learn estimators. Everything else is internal. See docs/python-api.md.
"""

from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from bcidesk.api import BcideskError, Trial, decode, load_model, read_raw

__version__ = "1.0.0"
__all__ = ["BcideskError", "Trial", "decode", "load_model", "read_raw"]


def __getattr__(name: str) -> object:
    """Imports on first use, so that `import bcidesk` costs nothing."""
    if name not in __all__:
        raise AttributeError(f"module 'bcidesk' has no attribute {name!r}")
    from bcidesk import api

    return getattr(api, name)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
