from sqic_py.sqp.functions.arrays import Matrix, Vector

def assemble(
    terms: list[tuple[Matrix, int, float]], by_row: Vector, by_column: Vector, symmetric: bool = False
) -> Matrix: ...
