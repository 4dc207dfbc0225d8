"""Makes files of the kinds that users bring. A fault starts at 100 ms in phases A and B."""

import io

import numpy as np

NAMEPLATE = """frequency_hz = 50
[transformer]
rating_mva = 500
hv_kv = 400
lv_kv = 230
vector_group = "YNd1"
[ct]
hv = "1200/5"
lv = "1200/5"
"""
NAMES = ("IA HV", "IB HV", "IC HV", "IA LV", "IB LV", "IC LV")
RATE_HZ = 2400
TIME_S = np.arange(720) / RATE_HZ
PEAKS_A = np.repeat([500e3 / 400, 500e3 / 230], 3)[:, None] * (2 / 3) ** 0.5
CT = 240


def primary(fault_pu=1.0, load_pu=0.8, time_s=TIME_S, clock=1, turning=1):
    """Amperes of a 500 MVA, 400/230 kV unit."""
    angle = 2 * np.pi * 50 * time_s - turning * np.radians([[0], [120], [240]])
    currents = load_pu * np.vstack([np.sin(angle), -np.sin(angle - turning * np.radians(30 * clock))])
    currents[:2] += fault_pu * np.sin(angle[0]) * (time_s >= 0.1) * np.array([[1], [-1]])
    return currents * PEAKS_A


def secondary(*arguments, **options):
    return primary(*arguments, **options) / CT


def rows(*columns, delimiter=","):
    text = io.StringIO()
    np.savetxt(text, np.vstack(columns).T, "%.9g", delimiter)
    return text.getvalue()


def csv(values, names=NAMES, time_s=TIME_S):
    return ",".join(["Time (s)", *names]) + "\n" + rows(time_s, values)


def comtrade(
    values, names=NAMES, tail="1200,5,S", unit="A", circuits=None, digital=(), title="Sub,Relay", rate=RATE_HZ
):
    """The .cfg and the .dat, with a trigger at 105 ms, across midnight."""
    gain, samples = abs(values).max() / 30000, values.shape[1]
    tails = [tail] * len(names) if isinstance(tail, str) else tail
    lines = [f"{title},1999", f"{len(names) + len(digital)},{len(names)}A,{len(digital)}D"]
    for n, (name, circuit) in enumerate(zip(names, circuits or [""] * len(names), strict=True)):
        lines.append(f"{n + 1},{name},,{circuit},{unit},{gain:.9g},0,0,-32767,32767,{tails[n]}")
    lines += [f"{n},{name},,,0" for n, (name, _) in enumerate(digital, 1)]
    lines += [
        "50",
        "1",
        f"{rate},{samples}",
        "03/04/2021,23:59:59.950000",
        "04/04/2021,00:00:00.055000",
        "ASCII",
        "1",
    ]
    counts = (np.arange(samples) + 1, np.arange(samples) * 1e6 // rate, np.rint(values / gain))
    return {"r.cfg": "\n".join(lines) + "\n", "r.dat": rows(*counts, *(on for _, on in digital))}


def cev(values, per_cycle=48, windings=("W1", "W2"), model="787", primary=None):
    """Scaled to rms, with a trigger at 105 ms, and TRIP set from 125 ms."""
    lines = [
        '"FID",',
        f'"FID=SEL-{model}",',
        '"MONTH","DAY","YEAR","HOUR","MIN","SEC","MSEC",',
        "4,3,2021,10,11,12,0,",
    ]
    lines += [
        '"FREQ","SAM/CYC_A","SAM/CYC_D","NUM_OF_CYC","EVENT",' + '"PRIM_VAL",' * bool(primary),
        f'50.0,{per_cycle},4,15,"Diff 87 Trip",' + f'"{primary}",' * bool(primary),
    ]
    lines += ["".join(f'"I{phase}{n}(A)",' for n in windings for phase in "ABC") + '"TRIG","87R * TRIP *",']
    for n, row in enumerate(values.T / np.sqrt(2)):
        lines += [
            "".join(f"{value:.2f}," for value in row)
            + f'{">" if n == 252 else " "},"{"20" if n >= 300 else "00"}",'
        ]
    return (
        "".join(f'{line}"{sum(line.encode()):04X}"\r' for line in lines)
        + '"SETTINGS","\rCTR1 := 240 CTR2 := 240\r"'
    )


def cosine_filtered(values, per_cycle):
    taps = 2 / per_cycle * np.cos(2 * np.pi * np.arange(per_cycle) / per_cycle)
    return np.array([np.convolve(row, taps, "valid") for row in values])
