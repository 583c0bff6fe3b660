"""Where a simulated card keeps its 512-byte blocks."""

TYPE_CHECKING = False
if TYPE_CHECKING:
    from typing import BinaryIO

_BLANK = bytes(512)


class FileBlocks:
    """An image opened "r+b", so that a large card fits a small heap."""

    def __init__(self, file: "BinaryIO") -> None:
        self._file = file
        self.count = file.seek(0, 2) // 512

    def read(self, block: int) -> bytes:
        self._file.seek(block * 512)
        return self._file.read(512)

    def write(self, block: int, data: bytes) -> None:
        self._file.seek(block * 512)
        self._file.write(data)
        self._file.flush()


class SparseBlocks:
    """Holds only the blocks that were written."""

    def __init__(self, count: int) -> None:
        self.count = count
        self.written: dict[int, bytes] = {}

    def read(self, block: int) -> bytes:
        return self.written.get(block, _BLANK)

    def write(self, block: int, data: bytes) -> None:
        self.written[block] = data
