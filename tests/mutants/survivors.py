"""The constants whose change no test vector shows, and why."""

# Name: (a coarser change that must be seen, the reason).
SURVIVORS: dict[str, tuple[int, str]] = {
    "elements/no_dwell._OUT_OF_REACH": (
        1 << 12,
        "It stands for no limit, and any value above the largest envelope does.",
    ),
    "stages/delta._HALF": (1 << 16, "It is added and taken away again, and any bias that leaves room does."),
    "stages/full_lms._LEAST_AMPLITUDE": (
        2112,
        "Its six lowest bits are shifted out, and 3 % is less than those.",
    ),
}
