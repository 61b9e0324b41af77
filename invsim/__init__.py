"""Simulate inventory policies and set their parameters."""

from pathlib import Path

# In a checkout, analytics/, policies/ and scenarios/ stand beside this folder, not in it.
if not (Path(__file__).parent / "policies").is_dir():
    __path__.append(str(Path(__file__).parent.parent))

__version__ = "0.1.0"
