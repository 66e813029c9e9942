"""Whether a triangle is clear of a triangle, a box or a cylinder, for compiled code."""

import math

from ...jit.kernel import kernel

Vector = tuple[float, float, float]
Triple = tuple[Vector, Vector, Vector]  # a triangle's corners, or a matrix's rows

BOX, CYLINDER, SPHERE, TRIANGLE = range(4)
_MOST_STEPS = 48


@kernel
def plus(a: Vector, b: Vector, times: float) -> Vector:
    return a[0] + times * b[0], a[1] + times * b[1], a[2] + times * b[2]


@kernel
def minus(a: Vector, b: Vector) -> Vector:
    return a[0] - b[0], a[1] - b[1], a[2] - b[2]


@kernel
def dot(a: Vector, b: Vector) -> float:
    return a[0] * b[0] + a[1] * b[1] + a[2] * b[2]


@kernel
def cross(a: Vector, b: Vector) -> Vector:
    return a[1] * b[2] - a[2] * b[1], a[2] * b[0] - a[0] * b[2], a[0] * b[1] - a[1] * b[0]


@kernel
def turned(rows: Triple, a: Vector) -> Vector:
    return dot(rows[0], a), dot(rows[1], a), dot(rows[2], a)


@kernel
def turned_back(rows: Triple, a: Vector) -> Vector:
    return plus(plus(plus((0.0, 0.0, 0.0), rows[0], a[0]), rows[1], a[1]), rows[2], a[2])


@kernel
def are_apart(triangle: Triple, kind: int, other: Triple, margin: float) -> bool:
    """By Gilbert, Johnson and Keerthi's search. It says yes only when it has a plane between them.

    A shape that is no triangle stands at the origin, with its half sizes in `other[0]`.
    """
    nearest = a = b = c = minus(triangle[0], _furthest(kind, other, triangle[0]))
    for _ in range(_MOST_STEPS):
        squared = dot(nearest, nearest)
        if squared <= margin * margin:
            return False
        back = (-nearest[0], -nearest[1], -nearest[2])
        new = minus(_furthest(TRIANGLE, triangle, back), _furthest(kind, other, nearest))
        if dot(new, nearest) > margin * math.sqrt(squared):
            return True
        if _holds_origin(new, a, b, c):
            return False
        kept = (new, a, b)
        for _ in range(3):
            point = _nearest_to_origin(new, a, b)
            if dot(point, point) < dot(nearest, nearest):
                nearest, kept = point, (new, a, b)
            a, b, c = b, c, a
        if dot(nearest, nearest) >= squared:
            return False
        a, b, c = kept
    return False


@kernel
def _furthest(kind: int, shape: Triple, direction: Vector) -> Vector:
    if kind == TRIANGLE:
        best = shape[0] if dot(shape[0], direction) > dot(shape[1], direction) else shape[1]
        return best if dot(best, direction) > dot(shape[2], direction) else shape[2]
    (x, y, z), half = direction, shape[0]
    if kind == BOX:
        return math.copysign(half[0], x), math.copysign(half[1], y), math.copysign(half[2], z)
    rise = z if kind == SPHERE else 0.0
    stretch = half[0] / max(math.sqrt(x * x + y * y + rise * rise), 1e-30)
    return x * stretch, y * stretch, z * stretch if kind == SPHERE else math.copysign(half[2], z)


@kernel
def _holds_origin(a: Vector, b: Vector, c: Vector, d: Vector) -> bool:
    """Of a tetrahedron. One that is flat, but for rounding, holds nothing."""
    ab, cd = cross(a, b), cross(c, d)
    volumes = (dot(b, cd), -dot(a, cd), dot(d, ab), -dot(c, ab))
    return min(volumes) > 1e-14 or max(volumes) < -1e-14


@kernel
def _nearest_to_origin(new: Vector, a: Vector, b: Vector) -> Vector:
    """On a triangle, whose side from `a` to `b` is known to lie no nearer than the rest."""
    to_a, to_b = minus(a, new), minus(b, new)
    aa, bb, ab = dot(to_a, to_a), dot(to_b, to_b), dot(to_a, to_b)
    along_a, along_b = -dot(new, to_a), -dot(new, to_b)
    area = aa * bb - ab * ab
    u, v = along_a * bb - along_b * ab, along_b * aa - along_a * ab
    if area > 1e-12 * aa * bb and u > 0 and v > 0 and u + v < area:
        return plus(plus(new, to_a, u / area), to_b, v / area)
    first = plus(new, to_a, min(max(along_a / max(aa, 1e-30), 0.0), 1.0))
    second = plus(new, to_b, min(max(along_b / max(bb, 1e-30), 0.0), 1.0))
    return first if dot(first, first) < dot(second, second) else second
