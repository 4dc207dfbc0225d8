"""The model against ngspice, on netlists in volts, amperes and henries that share only its tables."""

import math
import shutil
import subprocess

import numpy as np
import pytest

from fixedpoint_ref.settings import Settings
from fixedpoint_ref.units import FRAME_S
from rocopa.simulator import OPEN, Breaker, Cable, Ct, Fault, Scenario, Source, Transformer
from rocopa.simulator.circuit import CONTACT_RESISTANCE_PU
from rocopa.simulator.core import PAPER_CURRENT_PU, PAPER_FLUX_PU
from rocopa.simulator.cts import HV_DESIGN
from rocopa.simulator.run import analogue_amperes
from rocopa.simulator.steps import STEP_S

pytestmark = pytest.mark.skipif(not shutil.which("ngspice"), reason="needs ngspice on the PATH")

OMEGA = 100 * math.pi
PEAK_V = 400e3 * math.sqrt(2 / 3)
BASE_OHM = 400e3**2 / 500e6
PEAK_A = PEAK_V / BASE_OHM
DURATION_S = 0.2


def ngspice(folder, lines, sensors):
    """The currents in the named voltage sources, through a 2 kHz filter, at the frames."""
    for name in sensors:
        lines += [f"Hs{name} s{name} 0 {name} 1", f"Rs{name} s{name} o{name} 1"]
        lines += [f"Cs{name} o{name} 0 {1 / (2 * math.pi * 2000)}"]
    control = [
        ".options method=gear reltol=1e-4 abstol=1e-5 vntol=1e-4",
        ".control",
        f"tran 8u {DURATION_S} 0 8u uic",
    ]
    control += ["wrdata out.txt " + " ".join(f"v(o{name})" for name in sensors), "quit", ".endc", ".end"]
    (folder / "case.cir").write_text("\n".join(["case", *lines, *control, ""]))
    subprocess.run(["ngspice", "-b", "case.cir"], cwd=folder, check=True, capture_output=True, timeout=60)
    table = np.loadtxt(folder / "out.txt")
    assert table[-1, 0] == pytest.approx(DURATION_S)
    frames_s = np.arange(0, DURATION_S, FRAME_S)
    return np.array([np.interp(frames_s, table[:, 0], column) for column in table[:, 1::2].T])


def saturable(name, node, flux_wb, current_a, saturated_h, start_wb):
    """An inductor to earth: a 1 F capacitor integrates its voltage."""
    points = list(zip(flux_wb, current_a, strict=True))
    points.append((100 * flux_wb[-1], current_a[-1] + 99 * flux_wb[-1] / saturated_h))
    table = ", ".join(f"{x}, {y}" for x, y in sorted(points + [(-x, -y) for x, y in points]))
    return [
        f"G{name} 0 f{name} {node} 0 1",
        f"C{name} f{name} 0 1 ic={start_wb}",
        f"B{name} {node} 0 i=pwl(v(f{name}), {table})",
    ]


def series(name, start, end, impedance_ohm):
    return [
        f"R{name} {start} m{name} {impedance_ohm.real}",
        f"L{name} m{name} {end} {impedance_ohm.imag / OMEGA}",
    ]


@pytest.mark.parametrize(
    ("core", "closing_steps"),
    [
        (Transformer(), (0, 30, 47)),
        (Transformer(air_core_pu=0.13, knee_pu=1.2, remanence_pu=(0.8, -0.5, -0.3)), (0, 0, 0)),
    ],
    ids=["table 13 with pole scatter", "modern core with remanence"],
)
def test_inrush_of_a_star_delta_bank(tmp_path, primary_pu, agrees, core, closing_steps):
    # A switch acts half a step before the first step that sees it closed.
    closing_s = tuple((steps + 0.5) * STEP_S for steps in closing_steps)
    flux_pu, current_pu = ((1.08, 1.2), (0.003, 0.02)) if core.knee_pu else (PAPER_FLUX_PU, PAPER_CURRENT_PU)
    winding_ohm = core.impedance_pu / 2 * BASE_OHM
    ratio = 230e3 / (400e3 / math.sqrt(3))
    source_ohm = Source().impedance_pu * BASE_OHM
    lines = [".model pole sw vt=0.5 ron=3m roff=1e8"]
    for limb, (phase, following) in enumerate(zip("abc", "bca", strict=True)):
        lines += [f"V{phase} e{phase} 0 sin(0 {PEAK_V} 50 0 0 {-120 * limb})"]
        lines += [f"Vk{phase} k{phase} 0 pwl(0 0 {closing_s[limb] - 1e-6} 0 {closing_s[limb] + 1e-6} 1)"]
        lines += [f"S{phase} e{phase} p{phase} k{phase} 0 pole"]
        lines += [f"Vi{phase} p{phase} q{phase} 0"]
        lines += series(f"h{phase}", f"q{phase}", f"c{phase}", source_ohm + winding_ohm)
        lines += [f"Rc{phase} c{phase} 0 {BASE_OHM / core.core_loss_pu}"]
        hold_a = np.interp(abs(core.remanence_pu[limb]), (0, *flux_pu), (0, *current_pu)) * PEAK_A
        hold_a *= np.sign(core.remanence_pu[limb])
        lines += [f"Ihold{phase} 0 c{phase} pwl(0 {hold_a} {closing_s[limb]} {hold_a} 10m 0)"]
        lines += saturable(
            f"core{phase}",
            f"c{phase}",
            np.array(flux_pu) * PEAK_V / OMEGA,
            np.array(current_pu) * PEAK_A,
            (core.air_core_pu - core.leakage_pu / 2) * BASE_OHM / OMEGA,
            core.remanence_pu[limb] * PEAK_V / OMEGA,
        )
        lines += [f"E{phase} x{phase} d{following} c{phase} 0 {ratio}", f"Vd{phase} x{phase} y{phase} 0"]
        lines += [f"F{phase} c{phase} 0 Vd{phase} {ratio}", f"Rd{phase} d{phase} 0 1e8"]
        lines += series(f"l{phase}", f"y{phase}", f"d{phase}", winding_ohm * ratio**2)
    expected_pu = ngspice(tmp_path, lines, ["Via", "Vib", "Vic"]) / PEAK_A
    scenario = Scenario(transformer=core, hv_breaker=Breaker(closing_s), lv_breaker=OPEN)
    assert expected_pu.max() > 1
    agrees(primary_pu([scenario], DURATION_S)[0, :3], expected_pu, 5e-3)


def test_a_saturating_ct(tmp_path, primary_pu, agrees):
    source, ct, start_s = Source(0.1, 20), Ct(burden_ohm=6, remanence=0.5), 0.5 * STEP_S
    flux_wb = np.array(HV_DESIGN.excitation_v) * math.sqrt(2) / OMEGA
    current_a = np.array(HV_DESIGN.excitation_a) * math.sqrt(2)
    remanent_wb = ct.remanence * 220 * math.sqrt(2) / OMEGA
    lines = [f"Ve e 0 sin(0 {PEAK_V} 50 {start_s} 0 0)", "Vp p 0 0", f"Fct 0 c Vp {5 / 1200}"]
    lines += series("source", "e", "p", (source.impedance_pu + 2 * CONTACT_RESISTANCE_PU) * BASE_OHM)
    lines += saturable("core", "c", flux_wb, current_a, 1 / OMEGA, remanent_wb)
    lines += [f"Ihold 0 c {np.interp(remanent_wb, flux_wb, current_a)}", "Rloss c 0 1e6", "Vi b 0 0"]
    lines += series("burden", "c", "b", complex(0.61 + ct.burden_ohm, 9e-4 * OMEGA))
    expected_a = ngspice(tmp_path, lines, ["Vi"])[0]
    scenario = Scenario(
        hv_source=source,
        lv_source=None,
        angle_deg=-math.degrees(OMEGA * start_s),
        hv_breaker=Breaker.at(start_s),
        faults=(Fault(start_s=-1, phases="ABCG"),),
        cts=(ct,) * 6,
    )
    unsaturated_a = primary_pu([scenario], DURATION_S)[0, 0] * PEAK_A * 5 / 1200
    assert np.abs(unsaturated_a - expected_a).max() > 0.5 * unsaturated_a.max()
    agrees(analogue_amperes(Settings(), [scenario], DURATION_S)[0, 0], expected_a, 1e-2)


def switched_on(source, angle_deg, **parts):
    """Netlist lines and a scenario for phase A's source, switched onto the zone at the first step."""
    start_s = 0.5 * STEP_S
    wave = f"{PEAK_V} * sin({OMEGA} * time + {math.radians(angle_deg)}) * u(time - {start_s})"
    lines = [f"Be e 0 v={wave}", "Vi p t 0", *series("source", "e", "p", source.impedance_pu * BASE_OHM)]
    core = Transformer(knee_pu=100, core_loss_pu=1e-6, leakage_pu=1e4, air_core_pu=1e4)
    breakers = {"hv_breaker": Breaker.at(start_s), "lv_breaker": OPEN}
    return lines, Scenario(angle_deg=angle_deg, hv_source=source, transformer=core, **breakers, **parts)


def test_an_arc_in_an_inductive_circuit(tmp_path, primary_pu, agrees):
    arc = Fault(start_s=-1, resistance_pu=0.2, arc_pu=0.6)
    lines, scenario = switched_on(Source(0.15, 10), 20, faults=(arc,))
    lines += [
        f"Rf t a {0.2 * BASE_OHM}",
        "Va a b 0",
        f"Ba b 0 v={0.6 * PEAK_V} * tanh(i(Va) / {0.002 * PEAK_A})",
    ]
    expected_pu = ngspice(tmp_path, lines, ["Vi"])[0] / PEAK_A
    agrees(primary_pu([scenario], DURATION_S)[0, 0], expected_pu, 5e-3)


def test_a_cable_rings_when_switched_on(tmp_path, primary_pu, agrees):
    lines, scenario = switched_on(Source(0.3, 20), 90, cable=Cable(0.06, 0.4))
    lines += [f"Rd t c {0.4 * BASE_OHM}", f"Cc c 0 {0.06 / BASE_OHM / OMEGA}"]
    expected_pu = ngspice(tmp_path, lines, ["Vi"])[0] / PEAK_A
    agrees(primary_pu([scenario], DURATION_S)[0, 0], expected_pu, 0.05)
