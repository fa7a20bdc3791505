"""The eigenvectors of many small symmetric matrices, by Jacobi's rotations. It is compiled.

Eight matrices are turned at once, as `lanes`. For those that are nearly diagonal to begin with,
that is some twenty times quicker than LAPACK.
"""

from ...arrays import Array
from .compiling import compiled, inlined
from .lanes import alike, any_of, as_lanes, sqrt

# An entry is left alone if its square is under this part of the product of its two diagonal ones.
_NEGLIGIBLE = 1e-28
# Each sweep doubles the correct digits, so only a singular matrix comes near this.
_MOST_SWEEPS = 20


@inlined
def _rotate(matrix: Array, vectors: Array, size: int, p: int, q: int) -> None:
    """Turn the axes p and q so that the entry between them becomes 0."""
    between = matrix[p, q]
    gap = matrix[q, q] - matrix[p, p]
    sign = 1.0 - 2.0 * (alike(0.0) > gap)
    tangent = (
        2.0 * sign * between / (sign * gap + sqrt(gap * gap + 4.0 * between * between) + 1e-300)
    )
    cosine = 1.0 / sqrt(1.0 + tangent * tangent)
    sine = tangent * cosine
    at_p = matrix[p, p] - tangent * between
    at_q = matrix[q, q] + tangent * between
    for i in range(size):
        of_p, of_q = matrix[p, i], matrix[q, i]
        matrix[p, i] = cosine * of_p - sine * of_q
        matrix[q, i] = sine * of_p + cosine * of_q
        of_p, of_q = vectors[i, p], vectors[i, q]
        vectors[i, p] = cosine * of_p - sine * of_q
        vectors[i, q] = sine * of_p + cosine * of_q
    matrix[p, p] = at_p
    matrix[q, q] = at_q
    matrix[p, q] = matrix[q, p] = alike(0.0)
    for i in range(size):
        matrix[i, p] = matrix[p, i]
        matrix[i, q] = matrix[q, i]


@compiled
def diagonalise(matrices: Array, vectors: Array, sizes: Array) -> None:
    """Make (packs, n, n, lanes) ``matrices`` diagonal, and turn the columns of ``vectors`` alike.

    Both are changed in place. Beyond a pack's entry in ``sizes``, they hold only zeros.
    """
    for pack, size in enumerate(sizes):
        matrix = as_lanes(matrices)[pack]
        columns = as_lanes(vectors)[pack]
        for _ in range(_MOST_SWEEPS):
            is_diagonal = True
            for p in range(size):
                for q in range(p + 1, size):
                    limit = _NEGLIGIBLE * matrix[p, p] * matrix[q, q]
                    if any_of(matrix[p, q] * matrix[p, q] > limit):
                        _rotate(matrix, columns, size, p, q)
                        is_diagonal = False
            if is_diagonal:
                break
