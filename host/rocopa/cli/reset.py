import argparse

from rocopa.cli import operate

add_arguments = operate.add_arguments


def run(arguments: argparse.Namespace) -> int:
    with operate.open_relay(arguments) as relay:
        relay.reset()
        relay.wait(0.05)  # a fault that is still on trips it again
        operate.print_state(relay, "Reset", arguments.json)
    return 0
