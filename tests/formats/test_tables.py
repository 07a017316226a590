"""Reading files as users have them."""

import numpy as np
import obspy
import pytest

import ruptinv as ri

MODEL = "top_km,vp_km_s,vs_km_s,rho_g_cm3,qp,qs\n0,3.8,1.98,2.3,100,30\n1.5,5.5,3.15,2.6,inf,inf\n"
ORIGIN = obspy.UTCDateTime("2020-01-01T00:00:00.25")


@pytest.mark.parametrize(
    "content",
    [
        MODEL.encode(),
        MODEL.replace("\n", "\r\n").encode("utf-8-sig"),
        MODEL.replace(",", "\t").encode("utf-16"),
        MODEL.replace(",", ";").replace(".", ",").encode(),
        MODEL.replace(",", "   ").upper().encode(),
        ("Modèle de croûte\n\n# " + MODEL.replace("\n", ",\n") + ",,,\n# end").encode("cp1252"),
    ],
)
def test_a_model_however_it_was_saved(tmp_path, content):
    (tmp_path / "m.csv").write_bytes(content)
    model = ri.read_model(tmp_path / "m.csv")
    assert np.array(
        [model.top, model.vp, model.vs, model.density, model.qp, model.qs]
    ) == pytest.approx(
        np.array([[0, 1500], [3800, 5500], [1980, 3150], [2300, 2600], [100, np.inf], [30, np.inf]])
    )


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("3.15", "6.15", "line 3: vs is 6150 m/s.*swapped"),
        ("1.5,", "0,", "line 3: its top"),
        ("3.8", "3800", "line 2: vp_km_s is 3800, which looks like m/s"),
        ("2.3", "2300", "line 2: rho_g_cm3.*kg/m"),
        ("1.98", "nan", "line 2: vs_km_s is 'nan'"),
        ("1.98", "1,98", "line 2: there are 7 values for 6 columns"),
        ("1.5,", "#REF!,", "line 3: top_km is '#REF!'"),
        (",30", "", "line 2: qs is empty"),
        ("top_km", "thickness_km", "line 2: its thickness is not above zero"),
        ("top_km", "bottom_km", "no column top_km"),
        (MODEL, MODEL[39:].replace("inf", "500"), "no header"),
    ],
)
def test_a_bad_model_names_file_and_line(tmp_path, old, new, message):
    (tmp_path / "m.csv").write_text(MODEL.replace(old, new))
    with pytest.raises(ri.InputError, match=r"m\.csv.*" + message):
        ri.read_model(tmp_path / "m.csv")


def test_stations(tmp_path):
    path = tmp_path / "s.csv"
    path.write_text("lon,name,lat,station,depth_m\n-116.5,Hot Springs,34,0071,\n10,x,-5,NA,120\n")
    assert ri.read_stations(path) == [
        ri.Station("0071", 34, -116.5),
        ri.Station("NA", -5, 10, depth=120),
    ]
    path.write_text("station,latitude,longitude\nA,34,-116\nA,35,-116\n")
    with pytest.raises(ri.InputError, match="line 3: A is listed twice"):
        ri.read_stations(path)
    path.write_text("station,latitude,longitude,depth_km\nA,34,-116,1\n")
    with pytest.raises(ri.InputError, match="did you mean 'depth_m'"):
        ri.read_stations(path)


def trace(channel="HNZ", start=0.0, **sac):
    header = {"network": "XX", "station": "A", "channel": channel, "delta": 0.5, "sac": sac}
    return obspy.Trace(np.arange(10, dtype=np.float32), header | {"starttime": ORIGIN + start})


def test_sac_headers_give_place_and_direction(tmp_path):
    folder = tmp_path / "odd [name]"
    folder.mkdir()
    for channel, azimuth, incidence in (("HN1", 30, 90), ("HNE", 0, 90), ("HNZ", 0, 180)):
        sac = {"stla": 34.1, "stlo": -116.3, "cmpaz": azimuth, "cmpinc": incidence}
        trace(channel, -2.0, **sac).write(str(folder / channel), "SAC")
    one, east, down = ri.read_records(sorted(folder.iterdir()), ORIGIN, scale=0.01)
    assert one.station == ri.Station("A", 34.1, -116.3, network="XX")
    assert (one.start, one.dt, one.values[9]) == pytest.approx((-2, 0.5, 0.09))
    assert one.direction == pytest.approx((0, np.sqrt(0.75), 0.5))
    assert np.isnan(east.direction).all()
    assert down.direction == (-1, 0, 0)
    (moved,) = ri.read_records(folder / "HN1", ORIGIN, [ri.Station("A", 34.2, -116.3)])
    assert moved.station.latitude == 34.2
    assert "differ by 11.1 km" in moved.notes[0]


def test_miniseed_pieces_are_joined_with_their_gaps(tmp_path):
    obspy.Stream([trace(), trace(start=7.0), trace("HNE")]).write(str(tmp_path / "a.ms"), "MSEED")
    stations = [ri.Station("A", 1, 2, network="XX"), ri.Station("A", 3, 4, network="YY")]
    records = {
        r.channel: r for r in ri.read_records(tmp_path / "*.ms", "2020-01-01T00:00:00.25", stations)
    }
    assert records["HNE"].station == stations[0]
    assert np.flatnonzero(np.isnan(records["HNZ"].values)).tolist() == [10, 11, 12, 13]
    assert records["HNZ"].end == 11.5


def test_files_that_are_not_records(tmp_path):
    trace().write(str(tmp_path / "a.sac"), "SAC")
    (tmp_path / "cut.sac").write_bytes((tmp_path / "a.sac").read_bytes()[:-8])
    (tmp_path / "empty.sac").touch()
    for name in ("cut.sac", "empty.sac"):
        with pytest.raises(ri.InputError, match=f"{name}: this is not a whole SAC"):
            ri.read_records(tmp_path / name, ORIGIN)
    with pytest.raises(ri.InputError, match="no file matches"):
        ri.read_records(tmp_path / "*.mseed", ORIGIN)
