"""What the file objects for reading and for writing share."""

from __future__ import annotations

import io
from typing import IO, Any

File = IO[bytes]


class Wrapper(io.IOBase):
    """Stands for the original of the compressed `file`, and closes that only if it owns it."""

    def __init__(self, file: File, *, owns_file: bool) -> None:
        self._file = file
        self._owns_file = owns_file

    @property
    def name(self) -> Any:  # noqa: ANN401 (a path or a descriptor, as for any file)
        return self._file.name

    def fileno(self) -> int:
        self._check_open()
        return self._file.fileno()

    def close(self) -> None:
        if self.closed:
            return
        try:
            self._end()
        finally:
            try:
                super().close()
            finally:
                if self._owns_file:
                    self._file.close()

    def _end(self) -> None:
        """The last step before closing."""

    def _check_open(self) -> None:
        if self.closed:
            raise ValueError("I/O operation on closed file")
