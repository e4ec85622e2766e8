"""One epoch of exact GPS ranges from circular orbits, as RINEX 2, for a program that needs observations."""

import numpy as np
import pyproj

GM, EARTH_SPIN, LIGHT_SPEED = 3.986005e14, 7.2921151467e-5, 299_792_458.0  # as GPS defines them
RADIUS, INCLINATION = 26_560e3, np.radians(55)
WEEK, SECONDS = 2295, 60  # the week began on 31 December 2023


def write_rinex(folder, lat, lon, height):
    """Write rover.obs and rover.nav for a receiver at that place."""
    receiver = np.array(pyproj.Transformer.from_crs(4979, 4978).transform(lat, lon, height))
    orbits = [(plane * np.pi / 3, slot * 2 * np.pi / 5 + plane / 4) for plane in range(6) for slot in range(5)]
    ranges = {number: _range(receiver, *orbit) for number, orbit in enumerate(orbits, 1)}
    in_view = {number: metres for number, metres in ranges.items() if metres < 24_000e3}
    observations = [
        f"{'     2.11           OBSERVATION DATA    G':60}RINEX VERSION / TYPE",
        f"{'     1    C1':60}# / TYPES OF OBSERV",
        f"{'':60}END OF HEADER",
        f" 23 12 31  0  1  0.0000000  0{len(in_view):3}" + "".join(f"G{number:02}" for number in in_view),
        *(f"{metres:14.3f}  " for metres in in_view.values()),
    ]
    navigation = [f"{'     2.11           N':60}RINEX VERSION / TYPE", f"{'':60}END OF HEADER"]
    for number, (node, anomaly) in enumerate(orbits, 1):
        navigation.append(f"{number:2} 23 12 31  0  0  0.0" + f"{0:19.12E}" * 3)
        rows = [(1, 0, 0, anomaly), (0, 0, 0, RADIUS**0.5), (0, 0, node, 0), (INCLINATION, 0, 0, 0), (0, 0, WEEK, 0)]
        for row in [*rows, (2, 0, 0, 1), (0, 4, 0, 0)]:
            navigation.append("   " + "".join(f"{value:19.12E}" for value in row))
    (folder / "rover.obs").write_text("\n".join(observations) + "\n")
    (folder / "rover.nav").write_text("\n".join(navigation) + "\n")


def _range(receiver, node, anomaly):
    """To where the satellite was when it sent the signal, in the Earth's frame at the time of reception."""
    metres, node = 0, node - EARTH_SPIN * SECONDS
    to_node = np.array([np.cos(node), np.sin(node), 0])
    to_summit = np.array([-np.sin(node) * np.cos(INCLINATION), np.cos(node) * np.cos(INCLINATION), np.sin(INCLINATION)])
    for _ in range(3):
        angle = anomaly + np.sqrt(GM / RADIUS**3) * (SECONDS - metres / LIGHT_SPEED)
        metres = np.linalg.norm(RADIUS * (np.cos(angle) * to_node + np.sin(angle) * to_summit) - receiver)
    return metres
