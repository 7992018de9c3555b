"""The program that `native.py` starts: a file's bytes on standard input, its plain values on output.

It imports nothing of microdart, so that it starts quickly.
"""

import contextlib
import io
import pickle
import sys
from typing import Any


def read_hdf5(data: bytes, most_bytes: int) -> dict[str, Any]:
    """Every dataset under BIOM's two groups, by its path."""
    import h5py

    found: dict[str, Any] = {}
    sizes = []

    def keep(path: str, item: Any) -> None:
        if isinstance(item, h5py.Dataset) and path.startswith(("observation/", "sample/")):
            if item.external or item.is_virtual:
                raise ValueError("it refers to data in other files")
            sizes.append(item.nbytes)
            if sum(sizes) > most_bytes:
                raise MemoryError
            found[path] = item[()]

    with h5py.File(io.BytesIO(data), "r") as file:
        file.visititems(keep)  # follows no links to other files
    return found


def read_workbook(data: bytes, most_bytes: int) -> dict[str, Any]:
    """The rows of every sheet, by its name."""
    from python_calamine import CalamineWorkbook, SheetTypeEnum

    book = CalamineWorkbook.from_filelike(io.BytesIO(data))
    found = {}
    for about in book.sheets_metadata:
        if about.typ == SheetTypeEnum.WorkSheet:
            sheet = book.get_sheet_by_name(about.name)
            if 32 * sheet.height * sheet.width > most_bytes:
                raise MemoryError
            found[about.name] = (sheet.start[0] if sheet.start else 0, sheet.to_python())
    return found


def _limit_self(seconds: int, most_bytes: int) -> None:
    if sys.platform != "win32":
        import resource

        wanted = {resource.RLIMIT_CPU: seconds, resource.RLIMIT_DATA: 2 * most_bytes, resource.RLIMIT_CORE: 0}
        for kind, bound in wanted.items():
            with contextlib.suppress(ValueError, OSError):  # already lower, or not on this system
                resource.setrlimit(kind, (bound, bound))


def main(kind: str, seconds: int, most_bytes: int) -> None:
    _limit_self(seconds, max(most_bytes, 1 << 30))
    read = {"hdf5": read_hdf5, "workbook": read_workbook}[kind]
    answer: tuple[str, Any]
    try:
        answer = "done", read(sys.stdin.buffer.read(), most_bytes)
    except ImportError as error:
        answer = "not installed", str(error)
    except MemoryError:
        answer = "too large", None
    except Exception as error:
        answer = "damaged", str(error)
    pickle.dump(answer, sys.stdout.buffer, protocol=5)


if __name__ == "__main__":
    main(sys.argv[1], int(sys.argv[2]), int(sys.argv[3]))
