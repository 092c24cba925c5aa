"""Draw the manual's own figures: `python docs/figures.py`."""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from geomstats.datasets import utils as datasets
from matplotlib.collections import LineCollection, PolyCollection
from matplotlib.colors import LightSource
from matplotlib.patches import Circle

import manifold_mdmr as mm

DOCS = Path(__file__).parent
BLUE, ORANGE, GREEN = COLOURS = ["#0072B2", "#D55E00", "#009E73"]
STEPS = np.linspace(0, 1, 60)


def geodesic(start, end, geometry, shares):
    """Give points some shares of the way between two others."""
    ends, x = np.array([start, start, end, end]), {"x": [0, 0, 1, 1]}
    return mm.geodesic_effect(ends, x, geometry=geometry, at=shares, connections=False).fitted


def trend(centres, geometry, spread):
    """Scatter points along some centres, and fit their path. Return the points and the path."""
    points = mm.sample_around(centres, geometry, spread=spread, rng=0)
    x = {"x": np.linspace(0, 1, len(points))}
    return points, mm.geodesic_effect(points, x, geometry=geometry, at=STEPS).fitted


def draw_trend(ax, points, path):
    """Colour points by their predictor, and draw the fitted path over them."""
    ax.scatter(*points.T, 17, np.arange(len(points)), cmap="plasma", lw=0.3, ec="white", zorder=3)
    ax.plot(*path.T, color="white", lw=4, solid_capstyle="round", zorder=4)
    ax.plot(*path.T, color="0.1", lw=1.8, solid_capstyle="round", zorder=5)


def seen(points, tilt):
    """Turn points in space so that they are seen from above: right, up, and towards the viewer."""
    cos, sin = np.cos(tilt), np.sin(tilt)
    return points @ np.array([[0, -sin, cos], [1, 0, 0], [0, cos, sin]])


def surface(ax, place, tilt, first, second):
    """Shade a surface, given as a function of two angles, from the back to the front."""
    grid = seen(place(*np.meshgrid(first, second)), tilt)
    tiles = np.stack([grid[:-1, :-1], grid[:-1, 1:], grid[1:, 1:], grid[1:, :-1]], axis=2)
    tiles = tiles.reshape(-1, 4, 3)
    tiles = tiles[tiles[..., 2].mean(axis=1).argsort()]
    normals = np.cross(tiles[:, 2] - tiles[:, 0], tiles[:, 3] - tiles[:, 1])
    normals /= np.linalg.norm(normals, axis=1, keepdims=True)
    light = (normals @ LightSource(315, 50).direction).clip(0)[:, None]
    faces = (1 - light) * np.array([0.66, 0.73, 0.82]) + light * np.array([0.98, 0.99, 1])
    ax.add_collection(PolyCollection(tiles[..., :2], fc=faces, ec=0.93 * faces, lw=0.3))


def sphere(ax):
    """Draw directions that drift along a great circle."""

    def place(east, north):
        return np.stack(
            [np.cos(north) * np.cos(east), np.cos(north) * np.sin(east), np.sin(north)], axis=-1
        )

    surface(ax, place, 0.4, np.linspace(-np.pi, np.pi, 61), np.linspace(-np.pi, np.pi, 31) / 2)
    centres = np.linspace(place(-0.9, 0.15), place(1.1, 0.95), 110)
    centres /= np.linalg.norm(centres, axis=1, keepdims=True)
    draw_trend(ax, *(seen(x, 0.4)[:, :2] for x in trend(centres, "sphere", 0.2)))


def torus(ax):
    """Draw pairs of angles that wind around a torus."""

    def place(around, tube):
        ring = 1 + 0.42 * np.cos(tube)
        return np.stack([ring * np.cos(around), ring * np.sin(around), 0.42 * np.sin(tube)], -1)

    surface(ax, place, 0.9, np.linspace(-np.pi, np.pi, 73), np.linspace(-np.pi, np.pi, 31))
    found = trend(np.linspace([-1.5, 1.9], [1.1, 0.5], 110), "torus", 0.3)
    draw_trend(ax, *(seen(place(*x.T), 0.9)[:, :2] for x in found))


def disc(ax):
    """Draw three equally wide groups in the hyperbolic plane, and the geodesics between their means."""
    rim = ax.add_patch(Circle((0, 0), 1, fc="#f1f5fa", ec="0.6", lw=0.8))
    for count in (4, 8, 16, 32):  # Geodesics are circles that meet the rim at right angles.
        half = np.pi / count
        for z in np.exp(1j * half * np.arange(1, 2 * count, 2)) / np.cos(half):
            arc = Circle((z.real, z.imag), np.tan(half), fill=False, ec="#c3cedd", lw=0.6)
            ax.add_artist(arc).set_clip_path(rim)
    centres = np.repeat([[-0.45, 0.2], [0.5, 0.55], [0.2, -0.72]], 40, axis=0)
    points = mm.sample_around(centres, "poincare-ball", spread=0.6, rng=0)
    group = np.repeat(list("abc"), 40)
    means = mm.geodesic_effect(points, group, geometry="poincare-ball").fitted
    for k, colour in enumerate(COLOURS):
        path = geodesic(means[k - 1], means[k], "poincare-ball", STEPS)
        ax.plot(*path.T, color="0.1", lw=1.5, zorder=3)
        ax.scatter(*points[40 * k : 40 * k + 40].T, 15, colour, lw=0.3, ec="white", zorder=2)
        ax.scatter(*means[k], 80, colour, ec="black", zorder=4)


def hands(ax):
    """Draw the real hands of two gestures around their fitted shapes, side by side."""
    shapes, label, bones = datasets.load_hands()
    gesture = np.where(label, "expand", "grab")
    fitted = mm.geodesic_effect(shapes, gesture, geometry="kendall-shape").fitted
    up = fitted[0, 13] - fitted[0, 0]  # from the wrist to the tip of the middle finger
    up /= np.linalg.norm(up)
    right = np.linalg.svd(fitted[0] - np.outer(fitted[0] @ up, up))[2][0]
    for k, (name, mean) in enumerate(zip(["expand", "grab"], fitted, strict=True)):
        view, shift = np.c_[right, up], np.array([0.58 * k, 0])
        for shape in shapes[gesture == name]:
            shape = shape - shape.mean(axis=0)
            u, _, vt = np.linalg.svd(shape.T @ mean)
            u[:, -1] *= np.linalg.det(u @ vt)
            flat = shape / np.linalg.norm(shape) @ u @ vt @ view + shift
            ax.add_collection(LineCollection(flat[bones], color=COLOURS[k], lw=0.7, alpha=0.12))
        flat = mean @ view + shift
        ax.add_collection(LineCollection(flat[bones], color=COLOURS[k], lw=2.6, capstyle="round"))
        ax.scatter(*flat.T, 13, "white", ec=COLOURS[k], zorder=3)


def ellipses(ax):
    """Draw covariance matrices that turn and stretch, with the fitted ones below."""
    first, last = np.array([[1.6, -1.0], [-1.0, 0.9]]), np.array([[0.9, 1.1], [1.1, 2.2]])
    centres = geodesic(first, last, "spd-affine", np.linspace(0, 1, 5))
    points = mm.sample_around(np.repeat(centres, 4, axis=0), "spd-affine", spread=0.55, rng=0)
    x = np.repeat(np.linspace(0, 1, 5), 4)
    fitted = mm.geodesic_effect(points, {"x": x}, geometry="spd-affine", connections=False).fitted
    turn = np.linspace(0, 2 * np.pi)
    circle, colours = np.c_[np.cos(turn), np.sin(turn)], plt.cm.plasma(np.linspace(0, 0.88, 5))
    for k, colour in enumerate(colours):
        for row, matrix in enumerate([fitted[k], *points[4 * k : 4 * k + 4]]):
            outline = circle @ np.linalg.cholesky(matrix).T + [3.3 * k, 3.3 * row]
            look = {"alpha": 0.5, "lw": 0} if row else {"ec": "black"}
            ax.fill(*outline.T, fc=colour, **look)


def shares(ax):
    """Draw three shares that change with a predictor."""
    corners = np.array([[0, 0], [1, 0], [0.5, 0.75**0.5]])
    ax.fill(*corners.T, fc="#f1f5fa", ec="0.6", lw=0.8)
    for k in range(3):
        for share in (0.2, 0.4, 0.6, 0.8):
            ends = share * corners[k] + (1 - share) * np.delete(corners, k, axis=0)
            ax.plot(*ends.T, color="#c3cedd", lw=0.6)
    centres = np.exp(np.outer(np.linspace(-2, 2, 110), [-1, 1, 0]) + np.array([0, 0, 0.9]))
    draw_trend(ax, *(x @ corners for x in trend(centres, "simplex-aitchison", 0.45)))


def overview():
    """Draw six manifolds. The hands are real, and the other points simulated."""
    panels = {
        "Directions": sphere,
        "Shapes": hands,
        "Angles": torus,
        "Covariance matrices": ellipses,
        "Hyperbolic space": disc,
        "Compositions": shares,
    }
    figure, axes = plt.subplots(2, 3, figsize=(9.6, 5.2), layout="constrained")
    for ax, (title, draw) in zip(axes.flat, panels.items(), strict=True):
        draw(ax)
        ax.margins(0.02)
        ax.set_aspect("equal", adjustable="datalim")
        ax.set_title(title, color="0.2")
        ax.axis("off")
    return figure


def first_result():
    """Draw the figure of first-result.md."""
    shapes, label, bones = datasets.load_hands()
    data = {"gesture": np.where(label, "expand", "grab")}
    effect = mm.geodesic_effect(shapes, "gesture", data, geometry="kendall-shape")
    return mm.plotting.effect(effect, links=bones).figure


def ordinations():
    """Draw the figure of estimates.md."""
    rng = np.random.default_rng(0)
    data = {"diet": np.repeat(["fruit", "grain", "leaves"], 30), "age": rng.normal(size=90)}
    noise, effect = rng.normal(size=(90, 300)), np.zeros((90, 300))
    effect[:, :2] = np.repeat([[-3, -1.5], [0, 3], [3, -1.5]], 30, axis=0)
    effect[:, 1] -= 1.2 * data["age"]
    panels = {
        "Pure noise, classical scores": (noise, False),
        "Pure noise, cross-validated": (noise, True),
        "A real effect, cross-validated": (noise + effect, True),
    }
    figure, axes = plt.subplots(1, 3, figsize=(10.5, 3.6), layout="constrained")
    for ax, (title, (points, held_out)) in zip(axes, panels.items(), strict=True):
        result = mm.mdmr(points, "diet + age", data, geometry="euclidean", rng=0)
        mm.plotting.constrained_ordination(
            result.constrained_ordination(cross_validate=held_out), ax=ax
        )
        ax.set_title(title)
        ax.get_legend().set_visible(ax is axes[-1])
    return figure


if __name__ == "__main__":
    overview().savefig(DOCS / "manifolds.png", dpi=150)
    first_result().savefig(DOCS / "hands.png")
    ordinations().savefig(DOCS / "ordination.png", dpi=130)
