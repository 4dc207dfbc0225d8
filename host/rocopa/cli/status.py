import argparse
from datetime import timedelta

from rocopa.cli import operate
from rocopa.cli.output import print_json
from rocopa.errors import warn
from rocopa.toolchain.boards import BOARDS
from rocopa.toolchain.identity import build_id
from rocopa_firmware import live

add_arguments = operate.add_arguments


def run(arguments: argparse.Namespace) -> int:
    with operate.open_relay(arguments) as relay:
        status, records = relay.settle(), relay.record_numbers()
    if relay.board not in BOARDS or relay.build != build_id(BOARDS[relay.board]):
        warn(
            'the board runs another build than this host holds. "rocopa flash" updates it and keeps its settings.'
        )
    del status["signals"]
    if arguments.json:
        print_json(
            {
                "board": relay.board,
                "build": relay.build,
                "ran_on": relay.description,
                **status,
                "records": records,
            }
        )
        return 0
    details = {
        "board": f"{relay.description}, build {relay.build}",
        "state": operate.state_text(status),
        "scheme": status["scheme"],
        "up": f"{timedelta(seconds=status['uptime_ms'] // 1000)} since boot {status['boot']}",
        "gaps": f"{status['gap_ms']} ms without protection, {status['faults']} self-test failures",
        "records": ", ".join(map(str, records)) or "none",
    }
    if not relay.virtual:
        details["CPU"] = f"{status['worst_us'] / live.BLOCK_US:.0%} in the worst block"
        details["heap"] = f"{status['heap_free'] // 1024} KB free"
    for label, text in details.items():
        print(f"{label:<8} {text}")
    return 0
