import argparse
import json
from collections.abc import Iterator
from pathlib import Path
from typing import Any

from rocopa.cli import method_options
from rocopa.cli.files import check_outputs
from rocopa.cli.output import print_json, print_note
from rocopa.extras import require
from rocopa.methods.fitted import FORMAT_VERSION
from rocopa.outputs import write_files
from rocopa.studies.fitting import fit
from rocopa.studies.labelled import CLOSING_FAULTS, HEALTHY, IN_SERVICE_FAULTS, read_labels


def add_arguments(parser: argparse.ArgumentParser) -> None:
    method_options.add_labelled(parser, cases=4000)
    parser.add_argument(
        "-o",
        "--out",
        type=Path,
        default=Path("rocopa-fitted.json"),
        metavar="OUT",
        help="default: %(default)s",
    )


def _tree_lines(tree: dict[str, Any], indent: str = "  ") -> Iterator[str]:
    for sign, branch in (("<=", tree["at_most"]), (">", tree["above"])) if "feature" in tree else ():
        yield f"{indent}{tree['feature']} {sign} {tree['split']:g}" + (
            f": {branch['class']}" if "class" in branch else ""
        )
        yield from _tree_lines(branch, indent + "  ")


def run(arguments: argparse.Namespace) -> int:
    require("sklearn", "fit")
    recordings = [path for path, _ in read_labels(arguments.index)] if arguments.index else []
    check_outputs([arguments.out], [arguments.index, arguments.settings, *recordings])
    models = fit(method_options.read_labelled(arguments, (*HEALTHY, *IN_SERVICE_FAULTS, *CLOSING_FAULTS)))
    source = (
        arguments.index.name
        if arguments.index
        else f"{arguments.cases} simulated cases of seed {arguments.seed}"
    )
    document = {"format_version": FORMAT_VERSION, "fitted_to": source, **models}
    write_files({arguments.out: json.dumps(document, indent=1) + "\n"})
    if arguments.json:
        print_json(document)
    else:
        tree = models.pop("mhst")
        for name, line in models.items():
            side = "below" if line["fault_below"] else "above"
            print(f"{name}: a fault where delta Iq goes {side} {line['line_pu']:g} pu")
            print(
                f"  in training: {line['training_missed']:.0%} missed, {line['training_false_trips']:.0%} false trips"
            )
        print(
            f"mhst: g = {tree['regulation']}; in training, {tree['training_accuracy']:.0%} get the right class"
        )
        print("\n".join(_tree_lines(tree["tree"])))
    print_note(f"Wrote {arguments.out}. Give it to compare or score with --fitted.")
    return 0
