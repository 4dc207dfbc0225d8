"""Stock MicroPython on an emulated STM32F4. `board.py` joins the parts; register facts are from ST's RM0090."""
