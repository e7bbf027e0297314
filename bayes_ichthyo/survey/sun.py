"""Day or night at a tow."""

import numpy as np

# At sunset the sun's centre is this far down, for its radius and for refraction.
SUNSET_ELEVATION_DEGREES = -0.833
_NOON_1_JANUARY_2000 = 10_957.5


def sun_elevation_degrees(
    utc_epoch_days: np.ndarray, latitude: np.ndarray, longitude: np.ndarray
) -> np.ndarray:
    """The sun's height above the horizon, from its mean orbit. Days count from 1970."""
    days = utc_epoch_days - _NOON_1_JANUARY_2000
    anomaly = np.radians(357.528 + 0.9856003 * days)
    mean_longitude = 280.460 + 0.9856474 * days
    ecliptic = np.radians(mean_longitude + 1.915 * np.sin(anomaly) + 0.020 * np.sin(2 * anomaly))
    tilt = np.radians(23.439)
    declination = np.arcsin(np.sin(tilt) * np.sin(ecliptic))
    ascension = np.arctan2(np.cos(tilt) * np.sin(ecliptic), np.cos(ecliptic))
    hour_angle = np.radians(mean_longitude + 360 * days + longitude) - ascension
    north = np.radians(latitude)
    overhead = np.sin(north) * np.sin(declination)
    overhead += np.cos(north) * np.cos(declination) * np.cos(hour_angle)
    return np.degrees(np.arcsin(np.clip(overhead, -1, 1)))
