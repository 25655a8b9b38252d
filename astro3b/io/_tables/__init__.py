"""Users' tables of states. One rule holds here: what a file says is understood or refused, and never ignored.

`_text.py` decodes a file, `_cells.py` cuts it into headings and rows, `_numbers.py` reads a cell and `_headings.py` a
heading, and `_frames.py` judges what is said about the axes. `_sheet.py` puts them together: start there.
"""

from ._cells import NoTable
from ._frames import frame_name
from ._headings import STATE, TIMES
from ._numbers import number
from ._sheet import Sheet, read_sheet

__all__ = ["STATE", "TIMES", "NoTable", "Sheet", "frame_name", "number", "read_sheet"]
