"""Small earthquakes as Green's functions; and the beginnings of earthquakes."""
