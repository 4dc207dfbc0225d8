"""What the bench asks of a board, on stock MicroPython: the pad, the contact and the watch."""

import numpy as np
import pytest

import waves
from emulated.rig import Rig, emulated
from fixedpoint_ref.parameters import to_codes
from fixedpoint_ref.settings import Settings
from rocopa.toolchain.boards import BOARDS
from rocopa.toolchain.image import board_files
from rocopa_firmware import live

SETTINGS = Settings()


@pytest.mark.parametrize("name", ["pico", "pyboard", "nucleo-f413"])
def test_the_board_reads_its_pad_times_the_contact_and_watches_its_inputs(name):
    rig = Rig(emulated(name, board_files(BOARDS[name])), SETTINGS)
    rig.board.set_contact(False)
    rig.run(0.5)
    relay = rig.connect()
    relay.write_settings(SETTINGS)
    assert [relay.status()[key] for key in ("trip_pad", "contact_closed")] == [False, False]

    fault = waves.amperes(waves.fault(SETTINGS, 330, 2, start=10, load_pu=0), SETTINGS)
    fault[:, :160] = 0
    relay.watch(np.tile([8000, 8400], (6, 1)))
    rig.play(fault, after_s=0)
    while not rig.board.pins["trip"]:
        rig.board.step()
    rig.run(0.008)
    rig.board.set_contact(True)
    closing_s = rig.board.now_s - rig.edges_of("trip")[0][1]
    rig.run(0.02)
    watched, status = relay.watch(), relay.settle()
    assert [status[key] for key in ("trip_pad", "contact_closed")] == [True, True]
    assert (watched.open_blocks - 0.5) * live.BLOCK_US / 1e6 == pytest.approx(closing_s, abs=0.0006)
    assert set(status["tripped"]) <= set(watched.operated)
    codes = to_codes(fault, SETTINGS)
    assert watched.highest / live.BLOCK == pytest.approx(codes.max(axis=1), abs=8)
    assert watched.lowest / live.BLOCK == pytest.approx(codes.min(axis=1), abs=8)
    assert (watched.outside_blocks > 0).tolist() == (np.ptp(codes, axis=1) > 100).tolist()
    relay.reset()
    assert not relay.status()["trip_pad"]
