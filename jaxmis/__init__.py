"""Bias of the attributable and relative risk when exposure and disease are recorded with error.

Names load on first use, so that importing jaxmis is instant and changes no setting of JAX or matplotlib.
"""

import lazy_loader

from jaxmis.version import __version__ as __version__

__getattr__, _, __all__ = lazy_loader.attach_stub(__name__, __file__)


def __dir__() -> list[str]:
    return [*__all__, "__version__"]
