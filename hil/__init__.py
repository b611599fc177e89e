"""Hardware-in-the-loop validation of LED driver chips.

`__init__.pyi` lists the public names, which `docs/api.md` describes. Each loads on first use, because every
pytest run in an environment that has `hil` imports this package.
"""

import lazy_loader

__getattr__, __dir__, __all__ = lazy_loader.attach_stub(__name__, __file__)
