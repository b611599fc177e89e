"""`hardware` is source in the repository, and is not installed."""

import sys
from pathlib import Path

sys.path.append(str(Path(__file__).parents[2]))
