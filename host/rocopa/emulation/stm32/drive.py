"""The script by which MicroPython itself formats and fills its drive."""

from typing import Literal

FileSystem = Literal["fat", "littlefs"]
FILES_AT = 0x6000_0000  # where external memory would be
DONE = b"drive ready"
FULL = "OSError: 28"

_LITTLEFS = """\
vfs.umount('/flash')
vfs.VfsLfs2.mkfs(pyb.Flash(start=0))
vfs.mount(pyb.Flash(start=0), '/flash')
os.chdir('/flash')
"""
_FILL = """\
for path, at, size in {listing}:
    parts = path.split('/')
    for depth in range(1, len(parts)):
        try:
            os.mkdir('/'.join(parts[:depth]))
        except OSError:
            pass
    with open(path, 'wb') as file:
        if file.write(uctypes.bytearray_at(at, size)) != size:
            raise OSError(28)
pyb.sync()
print({done!r})
"""


def filling(file_system: FileSystem, files: dict[str, bytes]) -> tuple[bytes, bytes]:
    """What to place at FILES_AT, and the line that has the REPL store it."""
    listing, at = [], FILES_AT
    for path, data in files.items():
        listing.append((path, at, len(data)))
        at += len(data)
    script = "import os, pyb, vfs\n" + (_LITTLEFS if file_system == "littlefs" else "")
    code = (script + _FILL.format(listing=listing, done=DONE.decode())).encode()
    line = f"import uctypes; exec(uctypes.bytes_at({at}, {len(code)}))"
    return b"".join(files.values()) + code, line.encode()
