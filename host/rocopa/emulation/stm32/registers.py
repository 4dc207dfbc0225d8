"""What the register models share."""


def field(word: int, low: int, width: int = 1) -> int:
    return word >> low & (1 << width) - 1


class Registers:
    """A block of words, by offset, that keep what is written to them."""

    def __init__(self, after_reset: dict[int, int] | None = None) -> None:
        self.words = dict(after_reset or {})

    def __getitem__(self, offset: int) -> int:
        """The stored word, with none of the effects of a read."""
        return self.words.get(offset, 0)

    def read(self, offset: int) -> int:
        return self.words.get(offset, 0)

    def write(self, offset: int, value: int) -> None:
        self.words[offset] = value
