import comtrade
import numpy as np
import pytest

from fixedpoint_ref.settings import Settings
from fixedpoint_ref.units import ADC_MIDDLE, FRAME_S
from rocopa.errors import InputError, RocopaWarning
from rocopa.recordings import output_files, write_recording

pytestmark = pytest.mark.filterwarnings("error")

SETTINGS = Settings()
CODE_A = np.repeat(SETTINGS.full_scale_a, 3)[:, None] / ADC_MIDDLE


def noise(full_scales):
    return np.random.default_rng(1).uniform(-full_scales, full_scales, (6, 2000)) * ADC_MIDDLE * CODE_A


@pytest.mark.parametrize("name", ["out.csv", "out.1.cfg", "OUT.CFG"])
@pytest.mark.parametrize("full_scales", [0, 0.01, 1, 4])
def test_adc_codes_survive(tmp_path, currents, name, full_scales):
    written = noise(full_scales)
    files = write_recording(tmp_path / name, written, SETTINGS, digital={"trip": written[0] > 0})
    assert files == output_files(tmp_path / name)
    assert sorted(files) == sorted(tmp_path.iterdir())
    np.testing.assert_array_equal(np.rint(currents(files[0]) / CODE_A), np.rint(written / CODE_A))


@pytest.mark.parametrize("full_scales", [1, 4])
def test_the_comtrade_package_agrees(tmp_path, full_scales):
    written = noise(full_scales)
    digital = {f"flag {n}": np.arange(2000) % (n + 2) == 0 for n in range(17)}
    config, data = write_recording(
        tmp_path / "a.cfg", written, SETTINGS, digital=digital, trigger_s=0.1, title="Bay 2,\nnorth"
    )
    record = comtrade.load(str(config), str(data))
    assert (np.abs(np.array(record.analog) - written) < CODE_A / 25).all()
    np.testing.assert_array_equal(record.status, list(digital.values()))
    np.testing.assert_allclose(record.time, np.arange(2000) * FRAME_S, atol=1e-6)
    assert (record.station_name, record.frequency) == ("Bay 2 north", 50)
    assert record.trigger_time == pytest.approx(0.1)


def test_a_stated_frequency_is_checked(tmp_path, waves, currents):
    write_recording(tmp_path / "a.cfg", noise(1), Settings(frequency_hz=60))
    with pytest.raises(InputError, match="states a line frequency of 60"):
        currents(tmp_path / "a.cfg")
    write_recording(tmp_path / "a.cfg", waves(np.arange(2000) * FRAME_S), Settings(frequency_hz=60))
    with pytest.warns(RocopaWarning, match="agree with the settings"):
        currents(tmp_path / "a.cfg")


@pytest.mark.parametrize(("name", "cause"), [("a.xlsx", r"\.csv"), ("a" * 300 + ".csv", "cannot write")])
def test_refusals(tmp_path, name, cause):
    with pytest.raises(InputError, match=cause):
        write_recording(tmp_path / name, noise(1), SETTINGS)
