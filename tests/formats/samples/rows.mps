NAME          ROWS
OBJSENSE
    MAX
ROWS
 N  gain
 L  budget
 L  disk
 L  norm
 G  bowl
COLUMNS
    x         gain      3.6            budget    1
    y         gain      4.8            budget    1
    t         gain      -1
    s         gain      1              bowl      -1
RHS
    rhs       gain      -1.5           budget    9
    rhs       disk      25             bowl      -4
BOUNDS
 FR bnd       x
QSECTION      disk
    x         x         2
    y         y         2
QCMATRIX      norm
    x         x         1
    y         y         1
    t         t         -1
QCMATRIX      bowl
    s         s         -0.5
    x         x         -2
    x         y         1.5
    y         x         1.5
    y         y         -1.125
ENDATA
