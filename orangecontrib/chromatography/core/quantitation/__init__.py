"""From areas to names and amounts: libraries, identification and calibration."""
