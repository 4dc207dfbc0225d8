import argparse
from dataclasses import asdict

from rocopa.cli import method_options
from rocopa.cli.output import print_json, print_table
from rocopa.studies.fitting import sweep
from rocopa.studies.labelled import CLOSING_FAULTS, IN_SERVICE_FAULTS


def add_arguments(parser: argparse.ArgumentParser) -> None:
    method_options.add_labelled(parser, cases=1000)


def run(arguments: argparse.Namespace) -> int:
    results = sweep(method_options.read_labelled(arguments, ("inrush", *IN_SERVICE_FAULTS, *CLOSING_FAULTS)))
    if arguments.json:
        for result in results:
            print_json(asdict(result))
        return 0
    print(f"{results[0].faults} faults and {results[0].others} other events with a detected change.")
    print("For each threshold: its value in Hz, faults missed and false trips. A negative gap is an overlap.")
    rows = [
        (
            f"{r.start}-{r.end}",
            f"{r.delay_ms:.1f}",
            f"{r.gap_hz:.1f}",
            *(
                f"{hz:7.2f} {r.missed[name]:6.1%} {r.false_trips[name]:6.1%}"
                for name, hz in r.threshold_hz.items()
            ),
        )
        for r in results
    ]
    print_table(
        ("window", "delay ms", "gap Hz", "the paper's threshold", "best threshold", "Otsu's threshold"), rows
    )
    best = min(results, key=lambda result: result.missed["best"] + result.false_trips["best"])
    print(f"Fewest errors on these events: published_window = [{best.start}, {best.end}]", end=", ")
    print(f"published_threshold_hz = {best.threshold_hz['best']:g}")
    return 0
