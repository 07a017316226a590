"""Real and made-up files that are easy to misread, each with its right answer."""

import obspy
import pytest
from support.sensors import ORIGIN, wavelet_error

import ruptinv as ri

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")


@pytest.fixture(scope="module")
def folder(outside_data):
    return outside_data("misread_files")


@pytest.mark.parametrize(
    ("name", "records", "responses", "told"),
    [
        ("slow_low_pass", "sts1.mseed", "SAC_PZs*", ""),
        ("slow_low_pass", "ks54000.mseed", "SAC_PZs*", ""),
        ("zero_in_band", "counts.mseed", "inv.xml", "A0"),
        ("two_sensors", "counts.mseed", "SAC_PZs*", ""),
        ("digital_high_pass", "counts.mseed", "inv.xml", ""),
        ("contradictions", "counts.mseed", "stages.xml", "4 times"),
        ("contradictions", "counts.mseed", "epochs.xml", "epochs overlap"),
        ("removed_twice", "done.sac", "inv.xml", "second time"),
        ("borehole", "counts.mseed", "inv.xml", ""),
    ],
)
def test_the_wavelet_comes_back(folder, name, records, responses, told):
    path = folder / name / records
    origin = obspy.read(path)[0].stats.starttime + 30
    (record,) = ri.read_records(path, origin, responses=folder / name / responses)
    assert wavelet_error(record) < 0.03
    assert len(record.notes) == bool(told)
    assert told in "".join(record.notes)


def test_one_bad_response(folder):
    stream = obspy.read(folder / "one_bad_response/counts.mseed") * 2
    stream[1].stats.station = "VA03"
    good, bad = ri.read_records(stream, ORIGIN, responses=folder / "one_bad_response/SAC_PZs*")
    assert good.values == pytest.approx(stream[0].data / 4.27991e5, rel=1e-4, abs=1e-9)
    assert (good.quantity, bad.quantity) == ("acceleration", None)
    assert "it is for COUNT" in bad.notes[0]


def test_directions_and_depth(folder):
    def read(name, *stations, **options):
        return ri.read_records(folder / name, ORIGIN, *stations, **options)[0]

    down = read("points_down/counts.mseed", responses=folder / "points_down/inv.xml")
    assert down.axis == (-1, 0, 0)
    assert read("directions/other.V2c").axis is None
    assert read("directions/ovll.LXE.SAC").axis == (0, 0, 1)
    assert read("directions/east.AT2").axis == (1, 0, 0)
    inventory = folder / "borehole/inv.xml"
    for stations in (ri.read_stations(inventory), [ri.Station("AAA", 42.2, 13.1)]):
        assert read("borehole/counts.mseed", stations, responses=inventory).station.depth == 2000


def test_pieces_and_archives(folder):
    (joined,) = ri.read_records(folder / "pieces/overlap.mseed", ORIGIN)
    assert len(joined.values) == 1200
    (wlt,) = ri.read_records(folder / "archives/CIWLT.V2", "2014-03-29T04:09:34")
    assert (wlt.station, wlt.start) == (ri.Station("WLT", 34.009, -117.951), 0)
    assert (wlt.values[0], wlt.high_pass) == pytest.approx((1.046e-5, 0.1))
    (pomona,) = ri.read_records(folder / "archives/CE23837.V1C", "2018-08-29T02:33:00")
    assert (pomona.name, pomona.start, pomona.dt) == ("CE.23837.HNN", 0, 0.005)
    assert pomona.values[0] == pytest.approx(-2.3e-5 * 9.80665)
