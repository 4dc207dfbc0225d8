"""Finds what the papers leave to be found: RoCoPA's window and threshold, the dq0 line, and the S-transform's tree."""

from collections import Counter, defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np

from fixedpoint_ref.protection import PUBLISHED_WINDOWS
from fixedpoint_ref.units import FRAME_S, Flags, Floats
from rocopa.errors import InputError
from rocopa.methods import dq0, mhst
from rocopa.methods.published import best_threshold, error_rates, first_changes, max_sf_hz, otsu_threshold
from rocopa.studies.labelled import CLOSING_FAULTS, Labelled

# The paper's Tables 2 and 3, then the same once the filter waits for the quarter-cycle delay to fill.
WINDOWS = tuple((20 + wait, end + wait) for wait in (0, 39) for end in range(30, 141, 10))
_REGULATIONS = (1, 4, 16, 64)
_LEAVES = 20


def _need_both(is_fault: Flags, what: str) -> None:
    if is_fault.all() or not is_fault.any():
        raise InputError(
            f"{what} needs both faults and other events whose operate current passes the pickup."
        )


@dataclass(frozen=True)
class WindowResult:
    start: int
    end: int
    delay_ms: float
    faults: int
    others: int
    gap_hz: (
        float  # the lowest SF of any other event, less the highest of any fault; negative where they overlap
    )
    threshold_hz: dict[str, float]  # by how it was chosen: paper, best and otsu
    missed: dict[str, float]
    false_trips: dict[str, float]


def sweep(events: Iterable[Labelled], windows: Sequence[tuple[int, int]] = WINDOWS) -> list[WindowResult]:
    found, truth = [], []
    for part in events:
        which, samples = first_changes(part.records, max(end for _, end in windows) + 1)
        found.append(samples)
        truth += [part.classes[record] == "internal" for record in which]
    is_fault = np.array(truth, dtype=bool)
    _need_both(is_fault, "the sweep")
    results = []
    for start, end in windows:
        sf_hz = max_sf_hz(np.concatenate(found), start, end)
        thresholds = {
            "paper": PUBLISHED_WINDOWS["paper"][2],
            "best": best_threshold(sf_hz, is_fault),
            "otsu": otsu_threshold(sf_hz),
        }
        missed, false_trips = (
            {name: round(error_rates(sf_hz, is_fault, hz)[kind], 4) for name, hz in thresholds.items()}
            for kind in (0, 1)
        )
        gap_hz = round(float(sf_hz[~is_fault].min() - sf_hz[is_fault].max()), 2)
        rounded = {name: round(hz, 2) for name, hz in thresholds.items()}
        counts = int(is_fault.sum()), int((~is_fault).sum())
        results.append(
            WindowResult(
                start, end, round(end * FRAME_S * 1000, 2), *counts, gap_hz, rounded, missed, false_trips
            )
        )
    return results


def fit_line(lowest: Floats, highest: Floats, is_fault: Flags) -> dict[str, Any]:
    """The horizontal line, and its side, that the paths of faults cross and the others do not."""
    _need_both(is_fault, "the dq0 line")
    candidates = []
    for sign, values in ((1, lowest), (-1, -highest)):
        level = best_threshold(values, is_fault)
        missed, false_trips = error_rates(values, is_fault, level)
        rates = {"training_missed": round(missed, 3), "training_false_trips": round(false_trips, 3)}
        candidates.append(
            (
                missed + false_trips,
                sign,
                {"line_pu": round(sign * level, 3), "fault_below": sign > 0, **rates},
            )
        )
    return min(candidates, key=lambda candidate: candidate[:2])[2]


def _leaf(classifier: Any, node: int) -> dict[str, Any]:
    shares = dict(zip(classifier.classes_.tolist(), classifier.tree_.value[node, 0].tolist(), strict=True))
    internal = shares.pop("internal")
    return {
        "class": "internal" if internal > 0.5 else max(shares, key=shares.__getitem__),
        "internal_share": round(internal, 2),
    }


def _branch(classifier: Any, node: int = 0) -> dict[str, Any]:
    tree = classifier.tree_
    if tree.children_left[node] < 0:
        return _leaf(classifier, node)
    sides = tree.children_left[node], tree.children_right[node]
    at_most, above = (_branch(classifier, side) for side in sides)
    if at_most.get("class", 0) == above.get("class"):  # a split that changes no answer
        return _leaf(classifier, node)
    return {
        "feature": mhst.FEATURES[tree.feature[node]],
        "split": float(f"{tree.threshold[node]:.3g}"),
        "at_most": at_most,
        "above": above,
    }


def fit_tree(rows: dict[int, Floats], classes: list[str]) -> dict[str, Any]:
    """A small tree on the features of whichever of the transform's widths serves best."""
    from sklearn.tree import DecisionTreeClassifier

    is_fault = np.array(classes) == "internal"
    _need_both(is_fault, "the tree")
    # Faults weigh as much as the other classes together, and each of those as much as another.
    counts = Counter(classes)
    weights = np.array(
        [1 / counts[name] / (1 if name == "internal" else len(counts) - 1) for name in classes]
    )
    models: list[dict[str, Any]] = []
    for regulation, features in rows.items():
        classifier = DecisionTreeClassifier(max_leaf_nodes=_LEAVES, random_state=0).fit(
            features, classes, weights
        )
        tree = _branch(classifier)
        right = np.array([mhst.leaf(tree, row)["class"] for row in features]) == classes
        models.append(
            {
                "regulation": regulation,
                "training_accuracy": round(float(weights @ right / 2), 3),
                "tree": tree,
            }
        )
    return max(models, key=lambda model: model["training_accuracy"])


def fit(events: Iterable[Labelled]) -> dict[str, Any]:
    """Each record is judged on its first activation."""
    paths, rows, classes = defaultdict(list), defaultdict(list), []
    for part in events:
        records = part.records
        for name in ("dq0", "dq0-voltage")[: 1 + (records.voltage_angle is not None)]:
            which, _, _, delta_q = dq0.trajectories(records, name == "dq0-voltage")
            for record, first in zip(*np.unique(which, return_index=True), strict=True):
                if part.events[record] in (
                    "",
                    "inrush",
                    *CLOSING_FAULTS,
                ):  # that paper is about energization alone
                    paths[name].append(
                        (delta_q[first].min(), delta_q[first].max(), part.classes[record] == "internal")
                    )
        which, _, modes = mhst.modes(records)
        active, first = np.unique(which, return_index=True)
        classes += [part.classes[record] for record in active]
        for regulation in _REGULATIONS:
            rows[regulation].append(
                mhst.feature_rows(modes[first], regulation, records.settings.frequency_hz)
            )
    lines = {name: fit_line(*map(np.array, zip(*found, strict=True))) for name, found in paths.items()}
    return lines | {
        "mhst": fit_tree({regulation: np.concatenate(parts) for regulation, parts in rows.items()}, classes)
    }
