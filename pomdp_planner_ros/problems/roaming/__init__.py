"""A drone whose moves go wrong, among walls, dangers and landmarks: Maze2D and Random3D."""
