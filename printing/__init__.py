"""Printed sheets, through QGIS's layouts. The API imports this only when sheets are asked for."""
