"""Pixels as a PNG file.

Pillow tries every filter on every row, and cannot be told not to. Flat drawings pack smaller with none, in
less than half the time.
"""

import struct
import zlib
from pathlib import Path

from PIL import Image

_SIGNATURE = b"\x89PNG\r\n\x1a\n"
_BAND = 256  # rows at a time, so that no copy of the whole is held


def write_png(rgba: memoryview, width: int, dpi: int, path: Path) -> None:
    height, per_metre = rgba.nbytes // (4 * width), round(dpi / 0.0254)
    packer, packed = zlib.compressobj(1), []
    for top in range(0, height, _BAND):
        band = Image.frombytes(
            "RGB", (width, min(_BAND, height - top)), rgba[4 * width * top :], "raw", "RGBX"
        )
        # Each row starts with its filter's number, 0. The padding after the row above serves as that.
        packed.append(packer.compress(b"\0" + band.tobytes("raw", "RGB", 3 * width + 1)[:-1]))
    chunks = [
        b"IHDR" + struct.pack(">IIBBBBB", width, height, 8, 2, 0, 0, 0),  # 8 bits, RGB
        b"pHYs" + struct.pack(">IIB", per_metre, per_metre, 1),
        b"IDAT" + b"".join(packed) + packer.flush(),
        b"IEND",
    ]
    framed = (
        struct.pack(">I", len(each) - 4) + each + struct.pack(">I", zlib.crc32(each)) for each in chunks
    )
    path.write_bytes(_SIGNATURE + b"".join(framed))
