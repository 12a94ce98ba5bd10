\Problem name: ROWS
\ The problem of rows.mps. Its optimum is x = 3, y = 4, t = 5, s = 2.
Maximize
 gain: 3.6 x + 4.8 y - t + s + 1.5
Subject To
 budget: x + y <= 9
 disk: [ x ^2 + y ^2 ] <= 25
 norm: [ x ^2 + y ^2 - t ^2 ] <= 0
 bowl: - s + [ - 0.5 s ^2 - 2 x ^2 + 3 x * y - 1.125 y ^2 ] >= -4
Bounds
 x free
End
