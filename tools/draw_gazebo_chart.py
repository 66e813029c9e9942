"""Draws the Nav2 map and the lane mask of the AUV's Gazebo world, from the boxes in that world."""

from xml.etree import ElementTree

import numpy as np
from draw_auv_charts import CELL, MAP_FILE
from PIL import Image

from pomdp_planner_ros.robots.auv.gazebo.world import LANES, MAP, WORLD


def main():
    links = ElementTree.parse(WORLD).findall(".//model[@name='chart']/link")
    named = {link.get("name"): link for link in links}
    width, height = pair(named["sea"], ".//size")
    centres = np.dstack(np.meshgrid(*(np.arange(CELL / 2, end, CELL) for end in (width, height))))
    rocks = [link for link in links if link.find("collision") is not None]
    for file, boxes in ((MAP, rocks), (LANES, [named["lane"]])):
        inside = [abs(centres - pair(box, "pose")) < pair(box, ".//size") / 2 for box in boxes]
        marked = np.all(inside, axis=-1).any(axis=0)[::-1]
        Image.fromarray(np.where(marked, 0, 254).astype(np.uint8)).save(file.with_suffix(".png"))
        file.write_text(MAP_FILE.format(name=file.stem, cell=CELL))


def pair(link, path):
    return np.array(link.findtext(path).split()[:2], float)


if __name__ == "__main__":
    main()
