import numpy as np
import pytest
from PIL import Image

from microdart.report.figures.png import write_png


@pytest.mark.parametrize("height, width", [(1, 1), (7, 13), (300, 2125)])
def test_pillow_reads_the_same_pixels_and_resolution(tmp_path, height, width):
    pixels = np.random.default_rng(0).integers(0, 256, (height, width, 4), dtype=np.uint8)
    write_png(memoryview(pixels.tobytes()), width, 300, tmp_path / "a.png")
    with Image.open(tmp_path / "a.png") as image:
        image.verify()  # the checksums
    with Image.open(tmp_path / "a.png") as image:
        assert np.array_equal(image, pixels[:, :, :3])
        assert image.info["dpi"] == pytest.approx((300, 300), abs=0.01)
