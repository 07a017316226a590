"""Tables of geodetic data. A length's column names its unit: m, cm or mm.

A value that cannot be used is left out, with its row and column of any covariance, and the data set
carries a warning of it.
"""

from ruptinv.formats.geodesy_csv.gnss import read_gnss
from ruptinv.formats.geodesy_csv.insar import read_insar
from ruptinv.formats.geodesy_csv.surveys import read_angles, read_line_lengths, read_survey_stations

__all__ = ["read_angles", "read_gnss", "read_insar", "read_line_lengths", "read_survey_stations"]
