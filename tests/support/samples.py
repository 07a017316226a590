"""Small, made-up files in the formats of other programs."""

import numpy as np
import obspy
from obspy.core import inventory as inv

from ruptcore import double_couple
from ruptinv.formats.ruptures.cmtsolution import SPHERICAL

WAVE = np.round(150 * np.sin(np.arange(20) * 0.7), 3)  # cm/s^2


def _fields(values, form, per_line):
    words = [format(value, form) for value in values]
    return "".join("".join(words[i : i + per_line]) + "\n" for i in range(0, len(words), per_line))


def _csmip(number, component):
    return (
        f"CORRECTED ACCELEROGRAM   00123-S0001\nUNCORRECTED ACCELEROGRAM DATA\nA QUAKE\n\n"
        "00123-S0001     TRIGGER TIME: 12/31/99, 16:00:01.5 PST\n"
        f"STATION NO. 00123   35.500N, 120.250W\nA PLACE\nCHAN  {number}: {component}\n"
        "ACCELEROGRAM BANDPASS FILTERED WITH RAMPS AT  .050- .100 AND 23.00-25.00 CYC/SEC\n"
        "   20 POINTS OF ACCEL DATA EQUALLY SPACED AT  .020 SEC.  (UNITS: CM/SEC/SEC)\n"
        f"{_fields(WAVE, '10.5f', 8)}/&  -----  END OF DATA FOR CHANNEL  {number}  -----\n"
    )


def _cosmos():
    integers, reals = np.full(100, -999), np.full(100, -999.0)
    integers[[39, 41, 42, 43, 44, 53]] = 2000, 1, 1, 0, 0, 210
    reals[[0, 1, 29, 53, 61]] = 35.5, -120.25, 1.5, 0.1, 20
    return (
        "Corrected acceleration    (Format v01.20 with 13 text lines)\n\n\n\n"
        "Statn No: 05-000123 Code:CE-00123  A place\n" + "\n" * 8
        + f" 100 Integer-header values, Format= (10I8)\n{_fields(integers, '8d', 10)}"
        f" 100 Real-header values, Format= (5F15.6)\n{_fields(reals, '15.6f', 5)}"
        "   1 Comment line(s) follow\n| none\n"
        "      20 acceleration pts, approx 1 secs, units=cm/sec2(04),Format=(2E15.6)\n"
        f"{_fields(WAVE, '15.6e', 2)}End-of-data for Chan 1\n"
    )  # fmt: skip


RECORDS = {
    "csmip": _csmip(1, "210 DEG") + _csmip(2, "DOWN"),
    "cosmos": _cosmos(),
    "peer": "PEER NGA STRONG MOTION DATABASE RECORD\nA quake, 1/1/2000, Here, there, S30W\n"
    "ACCELERATION TIME SERIES IN UNITS OF G\nNPTS=     20, DT=   .0200 SEC,\n"
    + _fields(WAVE / 980.665, "15.7E", 5),
    "esm": "EVENT_NAME: A QUAKE\nNETWORK: CE\nSTATION_CODE: 00123\nSTATION_LATITUDE_DEGREE: 35.5\n"
    "STATION_LONGITUDE_DEGREE: -120.25\nSENSOR_DEPTH_M: \nSAMPLING_INTERVAL_S: 0.02\nNDATA: 20\n"
    "DATE_TIME_FIRST_SAMPLE_YYYYMMDD_HHMMSS: 20000101_000001.500\nSTREAM: HNE\nUNITS: cm/s^2\n"
    "LOW_CUT_FREQUENCY_HZ: 0.1\n" + _fields(WAVE, ".6f", 1),
}

FSP = """% ---- FINITE-SOURCE RUPTURE MODEL ----
% Event : A quake  01/01/2000  [nobody]
% Loc  : LAT = 0.0  LON = 180.0  DEP = 4.0
% Size : LEN = 6.0 km  WID = 4.0 km  Mw = 5.9  Mo = 1.2e+018 Nm
% Mech : STRK = 90  DIP = 30  RAKE = 90  Htop = 3.0 km
% Rupt : HypX = 3.0 km  HypZ = 2.0 km  avTr = 1.0 s  avVr = 2.5 km/s
% Invs : Nx = 3  Nz = 2  Fmin = 999 Hz
% Invs : Dx = 2.0 km  Dz = 2.0 km
% Invs : Ntw = 2  Nsg = 1
% Invs : LEN = 0.6 s  SHF = 0.2 s
% SVF  : triang
%   Coordinates are given for top-center of each subfault or segment
%   LAT       LON     X==NS  Y==EW    Z     SLIP    TW1    TW2
  0.00000   179.98203  -2.0   0.0    4.0    4.000  1.000  3.000
  0.00000   180.00000   0.0   0.0    4.0    5.000  5.000  0.000
  0.00000  -179.98203   2.0   0.0    4.0    0.000  0.000  0.000
  0.01566   179.98203  -2.0   1.7    3.0    1.000  0.500  0.500
  0.01566   180.00000   0.0   1.7    3.0    2.000  0.000  2.000
  0.01566  -179.98203   2.0   1.7    3.0    3.000  2.000  1.000
"""
PARAM = """#Total number of fault_segments=     1
#Fault_segment =   1 nx(Along-strike)=   2 Dx=  2.00km ny(downdip)=   1 Dy=  2.00km
#Boundary of Fault_segment     1. EQ in cell 1,1. Lon: 10.0000   Lat: -0.0090
#Lon.  Lat.  Depth
 10.0 -0.015 4.333
 10.0  0.015 4.333
 10.0  0.015 5.667
 10.0 -0.015 5.667
 10.0 -0.015 4.333
#Lat. Lon. depth slip rake strike dip t_rup t_ris t_fal mo
 -0.0150 10.0 4.333 100.0 170.0 0.0 90.0 0.0 1.0 1.0 1.200000e+24
  0.0031 10.0 4.333  50.0 190.0 0.0 90.0 0.8 0.5 1.5 6.000000e+23
"""
SRF = """2.0
# A comment
PLANE 1
 10.0 0.0 2 1 4.0 2.0
 0 90 4.0 -1.0 1.0
POINTS 2
 10.0 -0.009044 5.0 0 90 4.0e+10 0.0 0.5 3.0e+05 2.5
 170 100.0 3 0.0 0 0.0 0
 0.00000e+00 1.50000e+02
 5.00000e+01
 10.0 0.009044 5.0 0 90 4.0e+10 0.8 0.5 3.0e+05 2.5
 0 30.0 2 40.0 2 0.0 0
 0.00000e+00 6.00000e+01
 0.00000e+00 8.00000e+01
"""
POLES = """* NETWORK   (KNETWK): XX
* STATION    (KSTNM): A
* CHANNEL   (KCMPNM): HHZ
* START             : 1999-01-01T00:00:00
ZEROS 3
POLES 2
 -4.44 +4.44
 -4.44 -4.44
CONSTANT 2.0e+08
"""
MODELS = {
    "fk": "2 2.0 4.0 2.2 100 200\n0 3.5 6.0 2.7 300 600\n",
    "wisp": "2\n4.0 2.0 2.2 2 200 100\n6.0 3.5 2.7 30 600 300\n",
    "bbp": "2\n2 4.0 2.0 2.2 200 100\n999 6.0 3.5 2.7 600 300\n",
    "axitra": "&input\nnfreq=512, sourcefile='a/b'\n/\n2000. 4000. 2000. 2200. 200. 100.\n"
    "0. 6000. 3500. 2700. 600. 300.\n",
    "nd": "0 4 2 2.2 200 100\n2 4 2 2.2 200 100\nmantle\n"
    "2 6 3.5 2.7 600 300\n9 6 3.5 2.7 600 300\n",
    "crustal": "A model\nnumber of layers\n2\nParameters\ndepth of layer top(km) Vp Vs Rho Qp Qs\n"
    "0 4 2 2.2 200 100\n2 6 3.5 2.7 600 300\n",
    "model96": "MODEL.01\nA\nISOTROPIC\nKGS\nFLAT EARTH\n1-D\nCONSTANT VELOCITY\n8\n9\n10\n11\n"
    "H VP\n2 4 2 2.2 0.005 0.01 0 0 1 1\n0 6 3.5 2.7 600 300 0 0 1 1\n",
    "wisp-json": '{"thick": ["2", "9"], "p_vel": [4, 6], "s_vel": [2, 3.5], "dens": [2.2, 2.7], '
    '"qa": [200, 600], "qb": [100, 300]}',
    "csv": "Thickness (km),Vp (km/s),Vs (km/s),density,Qp,Qs\n"
    "2,4,2,2.2,200,100\n0,6,3.5,2.7,600,300\n",
}


def cmtsolution(time, latitude, longitude, depth_km, plane, moment):
    """Its centroid is elsewhere and later than its hypocentre."""
    tensor = double_couple(*plane, 1e7 * moment)
    return (
        f" PDEW{time} {latitude:8.4f} {longitude:9.4f} {depth_km:5.1f} 5.9 6.0 SOMEWHERE\n"
        f"event name: TEST\ntime shift: 7.0\nhalf duration: 3.5\nlatitude: {latitude - 0.1}\n"
        f"longitude: {longitude}\ndepth: 12.0\n"
    ) + "".join(f"M{name}: {sign * tensor[k]:.5e}\n" for name, (k, sign) in SPHERICAL.items())


def inventory(stations, channels, zeros=(), poles=(-900,), units="M/S**2", gain=4e5):
    """`channels` gives each code's azimuth and dip. The gain holds at 5 Hz."""
    s = 10j * np.pi
    level = abs(np.prod(s - np.array(poles)) / np.prod(s - np.array(zeros)))
    response = inv.Response.from_paz(
        list(zeros), list(poles), gain, 5.0, units, "COUNTS", 5.0, normalization_factor=level
    )
    sites = [
        inv.Station(
            *(site.code, site.latitude, site.longitude, 0),
            channels=[
                inv.Channel(
                    *(code, "", site.latitude, site.longitude, 0, 0, *angles),
                    response=response,
                    start_date=obspy.UTCDateTime(1999, 1, 1),
                )
                for code, angles in channels.items()
            ],
        )
        for site in stations
    ]
    return obspy.Inventory([inv.Network("XX", sites)])
