NAME          TWO WORDS
ROWS
 N  net cost
 G  row 1
 L  row 2
COLUMNS
    item 1    net cost            2.   row 1               1.           CARD0001
    item 2    net cost            3.   row 1               1.           CARD0002
    item 2    row 2               1.   $ a remark
RHS
              row 1               4.   row 2               9.
BOUNDS
 UP           item 1              3.
ENDATA
