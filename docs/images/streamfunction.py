"""Remake streamfunction.png from the first two examples of files.md."""

import contextlib
import re
from pathlib import Path
from tempfile import TemporaryDirectory

from PIL import Image

images = Path(__file__).resolve().parent
examples = re.findall(r"```python\n(.*?)```", (images.parent / "files.md").read_text("utf-8"), re.S)
with TemporaryDirectory() as folder, contextlib.chdir(folder):
    exec("\n".join(examples[:2]), {})
    with Image.open("streamfunction.png") as picture:
        picture.convert("RGB").quantize(128).save(images / "streamfunction.png", optimize=True)
