"""What an element compares, and what may hold it back. The event report reads the same terms that decide a trip."""

from dataclasses import dataclass

from ..series import lasted
from ..units import Flags, Ints


@dataclass(frozen=True)
class Criteria:
    measured: Ints
    level: Ints | int
    holds: dict[str, Flags]  # where each reason applies
    lasting: Ints | int = 1  # frames, or slots for an element that judges the phasors

    def unheld(self) -> Flags:
        """Above the level, with nothing to hold it back."""
        unheld = self.measured > self.level
        for held in self.holds.values():
            unheld &= ~held
        return unheld

    def met(self) -> Flags:
        return lasted(self.unheld(), self.lasting)
