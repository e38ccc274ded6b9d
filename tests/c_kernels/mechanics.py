"""Orbital mechanics written afresh in numpy, for the kernels to be judged against."""

import numpy as np
from scipy.optimize import brentq
from scipy.spatial.transform import Rotation

from c_kernels._flight import ffi

MU, EARTH_RADIUS, J2, EARTH_SPIN = 3.986004418e14, 6378137.0, 1.08262668e-3, 7.292115e-5


def result_of(kernel, *arguments, shape=(6,)):
    """Call a kernel whose last argument is its output."""
    out = ffi.new("double" + "".join(f"[{size}]" for size in shape))
    kernel(*(each.tolist() if isinstance(each, np.ndarray) else each for each in arguments), out)
    return np.frombuffer(ffi.buffer(out)).reshape(shape).copy()


def true_from_mean(e, mean):
    eccentric = brentq(lambda x: x - e * np.sin(x) - mean, mean - 1, mean + 1, xtol=1e-15)
    turns = 2 * np.pi * round(eccentric / (2 * np.pi))
    half = (eccentric - turns) / 2
    return turns + 2 * np.arctan2(np.sqrt(1 + e) * np.sin(half), np.sqrt(1 - e) * np.cos(half))


def eci(a, e, i_deg, raan_deg=0.0, argp_deg=0.0, mean_deg=0.0):
    nu, p = true_from_mean(e, np.radians(mean_deg)), a * (1 - e * e)
    position = p / (1 + e * np.cos(nu)) * np.array([np.cos(nu), np.sin(nu), 0])
    velocity = np.sqrt(MU / p) * np.array([-np.sin(nu), e + np.cos(nu), 0])
    return (
        Rotation.from_euler("ZXZ", [raan_deg, i_deg, argp_deg], degrees=True)
        .apply([position, velocity])
        .ravel()
    )


def lvlh_axes(target):
    down, momentum = -target[:3] / np.linalg.norm(target[:3]), np.cross(target[:3], target[3:])
    south = -momentum / np.linalg.norm(momentum)
    return np.array([np.cross(south, down), south, down])


def lvlh(target, offset):
    spin = np.cross(target[:3], target[3:]) / (target[:3] @ target[:3])
    axes = lvlh_axes(target)
    return np.concatenate([axes @ offset[:3], axes @ (offset[3:] - np.cross(spin, offset[:3]))])


def gravity(position, j2):
    r = np.sqrt(position @ position)
    flattening = 1.5 * j2 * (EARTH_RADIUS / r) ** 2 * (np.array([1, 1, 3]) - 5 * (position[2] / r) ** 2)
    return -MU * position / r**3 * (1 + flattening)
