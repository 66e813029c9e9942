"""Draws the demo map, pomdp_planner_ros/maps/office.png: a made-up office floor of 20 by 12 m."""

from pathlib import Path

from PIL import Image, ImageDraw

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


def main():
    image = Image.new("L", (round(WIDTH / RESOLUTION), round(HEIGHT / RESOLUTION)), 254)
    pen = ImageDraw.Draw(image)
    for boxes, grey in ((WALLS, 0), (DOORS, 254), (FURNITURE, 0)):
        for box in boxes:
            left, bottom, right, top = (round(side / RESOLUTION) for side in box)
            pen.rectangle((left, image.height - top, right - 1, image.height - bottom - 1), grey)
    image.save(Path(__file__).parents[1] / "pomdp_planner_ros/maps/office.png", optimize=True)


if __name__ == "__main__":
    main()
