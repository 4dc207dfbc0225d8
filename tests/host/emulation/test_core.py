from rocopa.emulation.virtual import core as virtual_core

COUNTER = """
@micropython.viper
def secure(words: ptr32):
    words[0] = words[0] + 1
"""


def test_the_core_outlasts_its_buffer_of_translations(monkeypatch):
    """On Windows, Unicorn crashes if each call adds to that buffer. These are the calls of a 100 s replay."""
    monkeypatch.setattr(virtual_core, "prepare", lambda _: {"stages/secure": COUNTER})
    monkeypatch.setattr(virtual_core, "workspace_bytes", lambda _: 0)
    core = virtual_core.EmulatedCore("armv6m", {})
    words, address = core.allocate(4)
    count = core.function("secure")
    for _ in range(200_000):
        count(address)
    assert words[0] == 200_000
