"""Stand-ins for the few helpers of MicroPython's runtime that the stages call (py/nativeglue.h).

They are Thumb code, because a call out to Python for each would cost more than the stages. There is no helper
that allocates, so a stage that tries stops the emulation.
"""

# Slot in the helper table, and the cycles that the real helper takes on the emulated Pico.
HELPERS = {
    "from_object": (3, 100),
    "swap_globals": (5, 19),
    "load_global": (7, 121),
    "call_function": (27, 138),
    "floor_divide": (46, 35),
}
TABLE_SLOTS = 96

SOURCE = """
@micropython.asm_thumb
def from_object(r0):  # every argument is a tagged small integer
    mov(r1, 1)
    asr(r0, r1)

@micropython.asm_thumb
def swap_globals(r0):
    nop()

@micropython.asm_thumb
def load_global(r0):  # a name is the number of a function object; they lie 16 bytes apart from address 0
    mov(r1, 4)
    lsl(r0, r1)

@micropython.asm_thumb
def call_function(r0, r1, r2):
    ldr(r4, [r0, 12])
    mov(r3, r2)
    mov(r2, 0)
    data(2, 0x47A0)  # blx r4

@micropython.asm_thumb
def floor_divide(r0, r1):  # for a positive divisor; floor(n / d) is ~(~n / d) where n is negative
    cmp(r1, 0)
    bgt(POSITIVE)
    data(2, 0xDE00)  # udf
    label(POSITIVE)
    mov(r4, r0)
    mov(r5, 31)
    asr(r4, r5)
    eor(r0, r4)
    mov(r2, 1)
    mov(r3, 0)
    mov(r5, 1)
    label(ALIGN)
    cmp(r1, r0)
    bhi(SUBTRACT)
    add(r1, r1, r1)
    add(r2, r2, r2)
    b(ALIGN)
    label(SUBTRACT)
    cmp(r0, r1)
    bcc(NEXT)
    sub(r0, r0, r1)
    orr(r3, r2)
    label(NEXT)
    lsr(r1, r5)
    lsr(r2, r5)
    bne(SUBTRACT)
    mov(r0, r3)
    eor(r0, r4)
"""
