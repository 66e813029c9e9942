"""Draws the mobile base's made-up buildings: office, store, foyer, bay, and two with stairs."""

from pathlib import Path

from draw_auv_charts import MAP_FILE
from PIL import Image, ImageDraw

FOLDER = Path(__file__).parents[1] / "pomdp_planner_ros/robots/mobile_base/maps"
RESOLUTION = 0.05
WIDTH, HEIGHT = 20.0, 12.0
WALL = 0.15

# Boxes are left, bottom, right, top, in metres.
WALLS = [
    *[(0, y, WIDTH, y + WALL) for y in (0, HEIGHT - WALL)],
    *[(x, 0, x + WALL, HEIGHT) for x in (0, 13, WIDTH - WALL)],
    *[(0, y, 13, y + WALL) for y in (4.6, 6.6)],
    *[(x, 0, x + WALL, 4.6) for x in (4.3, 8.6)],
    (6.5, 6.6, 6.5 + WALL, HEIGHT),
    (13, 7.6, WIDTH, 7.6 + WALL),
]
DOORS = [
    *[(x, 4.5, x + 0.9, 4.9) for x in (2.9, 7.2, 11.5)],
    *[(x, 6.5, x + 0.9, 6.9) for x in (1.2, 9.0)],
    (12.9, 5.1, 13.3, 6.3),
    (17.6, 7.5, 18.5, 7.9),
]
FURNITURE = [
    *[(x, 0.15, x + 1.8, 0.9) for x in (2.4, 6.7, 11.0)],
    (0.15, 3.2, 0.7, 4.6),
    (4.45, 1.5, 5.0, 3.5),
    (1.8, 8.6, 4.8, 10.0),
    (8.0, 9.4, 11.5, 10.3),
    (15.2, 4.4, 16.8, 6.0),
    (14.6, 1.4, 15.4, 2.2),
    (17.6, 1.4, 18.4, 2.2),
    (13.15, 11.2, 16.0, 11.85),
    (19.2, 9.0, 19.85, 11.0),
]


# Two charging bays look alike. The way that leads from the first to the goal leads from the
# second down the stairs. A desk and a pillar would tell them apart.
ATRIUM = [
    *[(x + side, 0, x + side + WALL, 1.6) for x in (5, 11) for side in (-0.95, 0.8)],
    (0.15, 2.4, 1.6, 4.4),
    (13.6, 3.4, 14.2, 4.0),
    (3.4, 11.8, 4.2, 13.0),
    (5.9, 11.8, 6.5, 13.0),
]
ATRIUM_STAIRS = [(9.3, 5.6, 12.7, 9.2)]

# The robot may face either way. The goal is at one end, and the stairs, as far off, at the other.
CORRIDOR = [
    (0, 0, 22, 1.8),
    (0, 4.2, 22, 9),
    (19.6, 1.8, 20.2, 2.6),
    (19.6, 3.6, 22, 4.2),
]
CORRIDOR_ROOMS = [(11.7, 4.1, 13.1, 8.85), (8.9, 0.15, 10.3, 1.9)]
CORRIDOR_STAIRS = [(2.0, 1.8, 6.5, 4.2)]

# Two pillars, a reception desk and a bench.
FOYER = [(4.0, 7.0, 4.4, 7.4), (9.6, 1.6, 10.0, 2.0), (0.15, 7.8, 2.6, 8.85), (11, 0.15, 13, 0.6)]

# A bay 0.55 m wide and 0.65 m deep between two cabinets, and a table and a bin.
BAY = [(1.0, 2.7, 2.0, 3.35), (2.55, 2.7, 3.3, 3.35), (0.15, 0.15, 0.7, 1.0), (4.0, 1.9, 4.35, 2.3)]

# Since the store was mapped, its nearer door was shut, a rack went, and crates were put down.
STORE = [
    *[(7, low, 7 + WALL, high) for low, high in ((0, 1.4), (2.4, 5.4), (6.6, 8))],
    (0.15, 2.9, 2.6, 3.3),
    (2.4, 0.15, 2.6, 1.9),
    (0.15, 6.9, 3.0, 7.85),
    (11.2, 3.4, 11.85, 7.0),
]
GONE = [(3.2, 4.6, 4.0, 5.8)]
NEW = [
    (7.05, 1.4, 7.1, 2.4),
    (4.1, 1.8, 4.7, 2.4),
    (5.6, 3.9, 6.2, 4.5),
    (8.0, 4.3, 8.7, 4.9),
    (9.5, 2.7, 10.1, 3.3),
    (7.9, 2.6, 8.3, 3.0),
]


def rim(width, height):
    across = [(0, y, width, y + WALL) for y in (0, height - WALL)]
    return across + [(x, 0, x + WALL, height) for x in (0, width - WALL)]


def draw(name, width, height, *layers):
    """The layers are blocked and open by turns."""
    image = Image.new("L", (round(width / RESOLUTION), round(height / RESOLUTION)), 254)
    pen = ImageDraw.Draw(image)
    for index, boxes in enumerate(layers):
        for box in boxes:
            left, bottom, right, top = (round(side / RESOLUTION) for side in box)
            corners = (left, image.height - top, right - 1, image.height - bottom - 1)
            pen.rectangle(corners, 254 if index % 2 else 0)
    image.save(FOLDER / f"{name}.png", optimize=True)
    (FOLDER / f"{name}.yaml").write_text(MAP_FILE.format(name=name, cell=RESOLUTION))


if __name__ == "__main__":
    draw("office", WIDTH, HEIGHT, WALLS, DOORS, FURNITURE)
    draw("store", 12, 8, rim(12, 8) + STORE + GONE)
    draw("store-today", 12, 8, rim(12, 8) + STORE + NEW)
    draw("foyer", 14, 9, rim(14, 9) + FOYER)
    draw("bay", 4.5, 3.5, rim(4.5, 3.5) + BAY)
    draw("atrium", 16, 13, rim(16, 13) + ATRIUM)
    draw("atrium-stairs", 16, 13, ATRIUM_STAIRS)
    draw("corridor", 22, 9, rim(22, 9) + CORRIDOR, CORRIDOR_ROOMS)
    draw("corridor-stairs", 22, 9, CORRIDOR_STAIRS)
